"""CP-SAT on an avionics platform, by the faster of two methods. Its time includes building the model."""

import time
from pathlib import Path
from typing import Any, NamedTuple

from comparison.avionics import Avionics
from comparison.avionics.platform import Platform
from comparison.peers.cpsat_model import Allocation, add_timetable, cp_model
from comparison.problem import Limits, Problem, Run

# For each test of whether a core is still unschedulable without one of its applications.
SHRINK_SECONDS: float = 0.2


class Answer(NamedTuple):
    status: str
    objective: float | None = None


def solve(problem: Problem | None, _path: Path, limits: Limits) -> Run:
    assert isinstance(problem, Avionics)
    cp_model()  # The import is slow, and is not to be timed.
    best = Run("unknown", limits.seconds)
    for method in (solve_eagerly, solve_lazily):
        start = time.monotonic()
        answer = method(problem.platform, start + best.seconds, limits.threads)
        run = Run(answer.status, time.monotonic() - start, answer.objective)
        if run.is_solved and run.seconds < best.seconds:
            best = run
    return best


def search(model: Any, deadline: float, threads: int) -> tuple[Answer, Any]:
    """The answer, and the solver that holds its values."""
    solver = cp_model().CpSolver()
    solver.parameters.max_time_in_seconds = max(0.01, deadline - time.monotonic())
    solver.parameters.num_workers = threads
    status = solver.solve(model)
    if status == cp_model().OPTIMAL:
        return Answer("optimal", round(solver.objective_value)), solver
    return Answer("infeasible" if status == cp_model().INFEASIBLE else "unknown"), solver


def solve_eagerly(platform: Platform, deadline: float, threads: int) -> Answer:
    """One model, with the allocation and every cabinet's timetable."""
    allocation = Allocation(platform)
    for host in range(len(platform.cabinets)):
        add_timetable(allocation.model, platform.apps, allocation.hosted(host), platform.is_harmonic)
    answer, _ = search(allocation.model, deadline, threads)
    return answer


def solve_lazily(platform: Platform, deadline: float, threads: int) -> Answer:
    """The loop of CoBaSA: allocate, schedule each cabinet, forbid a small unschedulable core on every host, repeat."""
    allocation = Allocation(platform)
    scheduler = Scheduler(platform, deadline)
    hosts = range(len(platform.cabinets))
    while time.monotonic() < deadline:
        answer, solver = search(allocation.model, deadline, threads)
        if answer.status != "optimal":
            return answer
        is_scheduled = True
        for host in hosts:
            members = tuple(app for app, flag in enumerate(allocation.hosted(host)) if solver.value(flag))
            status = scheduler.status(members, deadline)
            is_scheduled &= status == "optimal"
            if status == "infeasible":
                core = scheduler.shrink(members)
                for other in hosts:
                    allocation.model.add_bool_or(~allocation.app_at[app][other] for app in core)
        if is_scheduled:
            return answer
    return Answer("unknown")


class Scheduler:
    """Decides whether applications can share a processor, and remembers what it has decided."""

    def __init__(self, platform: Platform, deadline: float) -> None:
        self.platform = platform
        self.deadline = deadline
        self.statuses: dict[tuple[int, ...], str] = {}

    def status(self, members: tuple[int, ...], deadline: float) -> str:
        if self.statuses.get(members, "unknown") == "unknown":
            model = cp_model().CpModel()
            apps = [self.platform.apps[app] for app in members]
            add_timetable(model, apps, [True] * len(apps), self.platform.is_harmonic)
            answer, _ = search(model, min(self.deadline, deadline), threads=1)
            self.statuses[members] = answer.status
        return self.statuses[members]

    def shrink(self, core: tuple[int, ...]) -> tuple[int, ...]:
        """Drops applications from an unschedulable set, the lightest first, while it stays unschedulable."""
        apps = self.platform.apps
        for dropped in sorted(core, key=lambda app: apps[app].cost / apps[app].period):
            rest = tuple(app for app in core if app != dropped)
            if self.status(rest, time.monotonic() + SHRINK_SECONDS) == "infeasible":
                core = rest
        return core
