"""An avionics platform as a model for CP-SAT, whose objects are `Any` because OR-Tools may be absent."""

import importlib
import math
from collections.abc import Iterable
from itertools import combinations
from typing import Any

from comparison.avionics.platform import FRAME, App, Goal, Platform

MAX_PEAK: int = 1_000_000


def cp_model() -> Any:
    return importlib.import_module("ortools.sat.python.cp_model")


class Allocation:
    """Everything but the timetables, tightened by utilisation rows and by the pairs that cannot share a processor."""

    def __init__(self, platform: Platform) -> None:
        self.platform = platform
        self.model = cp_model().CpModel()
        # By application or memory space, and then by cabinet.
        self.app_at = [self._flag_per_cabinet() for _ in platform.apps]
        self.space_at = [self._flag_per_cabinet() for _ in platform.spaces]
        for flags in self.app_at + self.space_at:
            self.model.add_exactly_one(flags)
        self.peak = self.model.new_int_var(0, MAX_PEAK, "")
        self.is_used = self._flag_per_cabinet()
        apart = platform.replicas + clashing_pairs(platform.apps)
        for host in range(len(platform.cabinets)):
            self._add_capacities(host)
            self._add_spaces_and_links(host)
            self._add_placement_rules(host, apart)
        for pin in platform.pins:
            self.model.add(self.app_at[pin.app][pin.cabinet] == 1)
        self._add_objective()

    def _flag_per_cabinet(self) -> list[Any]:
        return [self.model.new_bool_var("") for _ in self.platform.cabinets]

    def hosted(self, host: int) -> list[Any]:
        """For each application, whether it is in this cabinet."""
        return [flags[host] for flags in self.app_at]

    def _add_capacities(self, host: int) -> None:
        apps = self.platform.apps
        cabinet = self.platform.cabinets[host]
        hosted = self.hosted(host)
        app_ram = weighted((app.ram for app in apps), hosted)
        space_ram = weighted((space.ram for space in self.platform.spaces), (flags[host] for flags in self.space_at))
        tx = weighted((app.tx for app in apps), hosted)
        busy_ticks = weighted((app.cost * FRAME // app.period for app in apps), hosted)
        self.model.add(app_ram + space_ram <= cabinet.ram)
        self.model.add(tx <= cabinet.tx)
        self.model.add(busy_ticks <= FRAME * self.is_used[host])
        if self.platform.goal is Goal.BALANCE:
            self.model.add(tx <= self.peak)

    def _add_spaces_and_links(self, host: int) -> None:
        links = self.platform.links
        hosted = self.hosted(host)
        for space, flags in zip(self.platform.spaces, self.space_at, strict=True):
            self.model.add_bool_or([~flags[host], *(hosted[app] for app in space.users)])
        received = [self.model.new_bool_var("") for _ in links]
        for link, is_received in zip(links, received, strict=True):
            for app in link.subscribers:
                self.model.add_implication(hosted[app], is_received)
        self.model.add(weighted((link.bandwidth for link in links), received) <= self.platform.cabinets[host].rx)

    def _add_placement_rules(self, host: int, apart: list[list[int]]) -> None:
        hosted = self.hosted(host)
        for app, is_hosted in zip(self.platform.apps, hosted, strict=True):
            if app.critical and not self.platform.cabinets[host].battery:
                self.model.add(is_hosted == 0)
        for group in apart:
            self.model.add_at_most_one(hosted[app] for app in group)
        for first, second in self.platform.bundles:
            self.model.add(hosted[first] == hosted[second])

    def _add_objective(self) -> None:
        platform = self.platform
        match platform.goal:
            case Goal.FIT | Goal.OVERLOAD:
                pass
            case Goal.WIRING:
                lengths = (app.wiring(cabinet) for app in platform.apps for cabinet in platform.cabinets)
                self.model.minimize(weighted(lengths, (flag for flags in self.app_at for flag in flags)))
            case Goal.BALANCE:
                self.model.minimize(self.peak)
            case Goal.CABINETS:
                self.model.minimize(sum(self.is_used))
            case Goal.CHANGE:
                self.model.minimize(sum(1 - self.app_at[old.app][old.cabinet] for old in platform.baseline))


def weighted(weights: Iterable[int], flags: Iterable[Any]) -> Any:
    return sum(weight * flag for weight, flag in zip(weights, flags, strict=True))


def clashing_pairs(apps: list[App]) -> list[list[int]]:
    return [
        [i, j]
        for (i, first), (j, second) in combinations(enumerate(apps), 2)
        if first.cost + second.cost > math.gcd(first.period, second.period)
    ]


def add_timetable(model: Any, apps: list[App], present: list[Any], is_harmonic: bool) -> None:
    """With harmonic periods no run needs to cross the end of its period. Otherwise one run more is unrolled."""
    horizon = FRAME if is_harmonic else FRAME + 1
    runs = []
    for app, is_present in zip(apps, present, strict=True):
        latest = app.period - app.cost if is_harmonic else app.period - 1
        offset = model.new_int_var(0, latest, "")
        for start in range(0, horizon, app.period):
            runs.append(model.new_optional_fixed_size_interval_var(offset + start, app.cost, is_present, ""))
    model.add_no_overlap(runs)
