"""Draws a valid design, and then requirements that it meets.

The optima in `suites.py` depend on the order of the random draws.
"""

import math
import operator
import re
from dataclasses import replace
from functools import reduce
from random import Random
from typing import NamedTuple

from comparison.avionics.platform import FRAME, App, Cabinet, Goal, Link, Placement, Platform, Space

PERIODS: dict[str, list[int]] = {
    "harmonic": [125, 250, 500, 1000, 2000],
    "mixed": [200, 250, 400, 500, 1000, 2000],
}
BAYS: int = 6
SPARE_CABINETS: int = 3


class Task(NamedTuple):
    period: int
    cost: int


class Gap(NamedTuple):
    offset: int
    length: int


def generate_platform(goal: Goal, periods: str, apps: int, cabinets: int, load: int, seed: int) -> Platform:
    random = Random(f"{periods}:{apps}:{cabinets}:{load}:{seed}")
    platform = Platform(
        goal=goal,
        is_harmonic=periods == "harmonic",
        cabinets=[Cabinet(id=f"cab{index}", bay=index % BAYS, battery=index % 4 != 3) for index in range(cabinets)],
    )
    draw_apps(platform, random, PERIODS[periods], apps, load)
    draw_requirements(platform, random)
    size_cabinets(platform)
    if goal is Goal.CABINETS:
        platform.cabinets += [replace(platform.cabinets[index], id=f"spare{index}") for index in range(SPARE_CABINETS)]
    elif goal is Goal.CHANGE:
        for app in random.sample(platform.apps, apps // 12):
            app.cost += max(1, app.cost * 2 // 5)
    elif goal is Goal.OVERLOAD:
        add_app_that_fits_nowhere(platform, min(PERIODS[periods]))
    return platform


def free_gaps(busy: int, period: int) -> list[Gap]:
    """The stretches that are free in every repetition of the period. `busy` has a bit for each tick of the frame."""
    folded = 0
    for start in range(0, FRAME, period):
        folded |= (busy >> start) & ((1 << period) - 1)
    ticks = f"{folded:0{period}b}"[::-1]
    return [Gap(run.start(), len(run.group())) for run in re.finditer("0+", ticks)]


def draw_processor(random: Random, periods: list[int], count: int, load: int) -> list[Task]:
    """Tasks that have a timetable on one processor, and use about `load` percent of it."""
    while True:
        drawn = sorted(random.choices(periods, k=count))
        weights = [random.lognormvariate(0, 0.6) / math.sqrt(period) for period in drawn]
        tasks: list[Task] = []
        busy = 0
        for index, period in enumerate(drawn):
            gaps = free_gaps(busy, period)
            if not gaps:
                break
            # `sum` rounds floats differently from one version of Python to another.
            weight_left = reduce(operator.add, weights[index:])
            share = (load / 100 - busy.bit_count() / FRAME) * weights[index] / weight_left
            cost = max(1, min(round(share * period), max(gap.length for gap in gaps)))
            offset = next(gap.offset for gap in gaps if gap.length >= cost)
            busy |= sum(((1 << cost) - 1) << start for start in range(offset, FRAME, period))
            tasks.append(Task(period, cost))
        if len(tasks) == count and abs(busy.bit_count() / FRAME - load / 100) < 0.01:
            return tasks


def draw_apps(platform: Platform, random: Random, periods: list[int], count: int, load: int) -> None:
    drawn: list[tuple[int, Task]] = []
    for host in range(len(platform.cabinets)):
        share = len(range(host, count, len(platform.cabinets)))
        drawn += [(host, task) for task in draw_processor(random, periods, share, load)]
    random.shuffle(drawn)
    for index, (host, task) in enumerate(drawn):
        cabinet = platform.cabinets[host]
        app = App(
            id=f"app{index}",
            period=task.period,
            cost=task.cost,
            ram=random.choice([2, 4, 4, 8, 8, 16, 24, 32, 64]),
            tx=1 + int(random.expovariate(1 / 25)),
            bay=cabinet.bay if random.random() < 0.6 else random.randrange(BAYS),
            wires=random.randrange(10),
            critical=cabinet.battery and random.random() < 0.3,
        )
        platform.apps.append(app)
        platform.baseline.append(Placement(index, host))


def draw_requirements(platform: Platform, random: Random) -> None:
    apps = range(len(platform.apps))
    hosted: list[list[int]] = [[] for _ in platform.cabinets]
    for placement in platform.baseline:
        hosted[placement.cabinet].append(placement.app)
    for _ in range(len(apps) // 5):
        hosts = random.sample(hosted, random.choice([2, 2, 3]))
        platform.replicas.append([random.choice(mates) for mates in hosts])
    for _ in range(len(apps) // 12):
        platform.bundles.append(random.sample(random.choice(hosted), 2))
    platform.pins = [platform.baseline[app] for app in random.sample(apps, len(apps) // 25)]
    for _ in range(len(apps) * 3 // 2):
        ram = random.choice([1, 1, 2, 4, 8, 16])
        users = random.sample(apps, random.choice([1, 1, 2, 3]))
        platform.spaces.append(Space(ram, users))
    for _ in range(len(apps) * 5):
        bandwidth = 1 + int(random.expovariate(1 / 15))
        subscribers = random.sample(apps, random.choice([1, 1, 2, 2, 3, 5]))
        platform.links.append(Link(bandwidth, subscribers))


def size_cabinets(platform: Platform) -> None:
    """Gives every cabinet as much of each resource as the fullest one needs in the hidden design."""
    hosts = [placement.cabinet for placement in platform.baseline]
    used = platform.usage(hosts, [hosts[space.users[0]] for space in platform.spaces])
    for cabinet in platform.cabinets:
        cabinet.ram = max(usage.ram for usage in used)
        cabinet.tx = max(usage.tx for usage in used)
        cabinet.rx = max(usage.rx for usage in used)


def add_app_that_fits_nowhere(platform: Platform, shortest_period: int) -> None:
    """Every cabinet must host a monitor, and the loader is a tick too long to run between two runs of one."""
    first = len(platform.apps)
    for index in range(len(platform.cabinets)):
        platform.apps.append(App(id=f"monitor{index}", period=shortest_period, cost=2))
    platform.replicas.append(list(range(first, len(platform.apps))))
    platform.apps.append(App(id="loader", period=FRAME, cost=shortest_period - 1))
