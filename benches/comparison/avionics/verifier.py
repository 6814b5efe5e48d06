"""Tests a reported design against the platform's data, with none of the solver's code."""

import math
from itertools import combinations
from typing import NamedTuple

from comparison.avionics.platform import MICROSECONDS_PER_TICK, Goal, Platform, space_id
from comparison.problem import Result, require


class Job(NamedTuple):
    """In microseconds."""

    period: int
    cost: int
    offset: int


def verify_design(platform: Platform, result: Result) -> int:
    numbers = {cabinet.id: number for number, cabinet in enumerate(platform.cabinets)}
    hosts = [numbers[result["maps"]["m"][app.id]] for app in platform.apps]
    space_hosts = [numbers[result["maps"]["g"][space_id(index)]] for index in range(len(platform.spaces))]
    used = platform.usage(hosts, space_hosts)
    for cabinet, usage in zip(platform.cabinets, used, strict=True):
        require(usage.ram <= cabinet.ram and usage.tx <= cabinet.tx and usage.rx <= cabinet.rx, "capacity")
    verify_placements(platform, hosts, space_hosts)
    verify_timetables(platform, hosts, result["offsets"]["m"])
    match platform.goal:
        case Goal.FIT | Goal.OVERLOAD:
            return 0
        case Goal.WIRING:
            return sum(app.wiring(platform.cabinets[host]) for app, host in zip(platform.apps, hosts, strict=True))
        case Goal.BALANCE:
            return max(usage.tx for usage in used)
        case Goal.CABINETS:
            return len(set(hosts))
        case Goal.CHANGE:
            return sum(hosts[placement.app] != placement.cabinet for placement in platform.baseline)


def verify_placements(platform: Platform, hosts: list[int], space_hosts: list[int]) -> None:
    for space, host in zip(platform.spaces, space_hosts, strict=True):
        require(any(hosts[app] == host for app in space.users), "memory space")
    for app, host in zip(platform.apps, hosts, strict=True):
        require(platform.cabinets[host].battery or not app.critical, "battery")
    for group in platform.replicas:
        require(len({hosts[app] for app in group}) == len(group), "separation")
    for group in platform.bundles:
        require(len({hosts[app] for app in group}) == 1, "co-location")
    for pin in platform.pins:
        require(hosts[pin.app] == pin.cabinet, "pin")


def verify_timetables(platform: Platform, hosts: list[int], offsets: dict[str, str]) -> None:
    timetables: list[list[Job]] = [[] for _ in platform.cabinets]
    for app, host in zip(platform.apps, hosts, strict=True):
        job = Job(app.period * MICROSECONDS_PER_TICK, app.cost * MICROSECONDS_PER_TICK, int(offsets[app.id]))
        require(0 <= job.offset < job.period and job.cost <= job.period, "offset")
        timetables[host].append(job)
    for timetable in timetables:
        for first, second in combinations(timetable, 2):
            require(never_collide(first, second), "timetable")


def never_collide(first: Job, second: Job) -> bool:
    """The distances between their starts are all those that are congruent modulo the gcd of their periods."""
    gcd = math.gcd(first.period, second.period)
    return first.cost <= (second.offset - first.offset) % gcd <= gcd - second.cost
