"""The solvers that Longeron is compared with. Each is imported only when it runs, so none needs to be installed."""

import importlib.util
import multiprocessing
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from comparison.peers import cpsat, milp, z3
from comparison.problem import Limits, Problem, Run

# How long a peer may take beyond twice its limit, which CP-SAT spends once on each of two models.
GRACE_SECONDS: float = 60.0


@dataclass(frozen=True)
class Peer:
    # Takes the generated problem, if there is one, and the path of its model.
    solve: Callable[[Problem | None, Path, Limits], Run]
    module: str
    package: str

    def is_installed(self) -> bool:
        return importlib.util.find_spec(self.module) is not None

    def run(self, problem: Problem | None, path: Path, limits: Limits) -> Run:
        """In a process of its own, so that a crash or an overrun costs only its line."""
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            job = pool.apply_async(self.solve, (problem, path, limits))
            try:
                return job.get(2 * limits.seconds + GRACE_SECONDS)
            except (multiprocessing.TimeoutError, OSError):
                return Run("failed", limits.seconds)


PEERS: dict[str, Peer] = {
    "cpsat": Peer(cpsat.solve, module="ortools", package="ortools"),
    "highs": Peer(milp.solve_with_highs, module="highspy", package="highspy"),
    "scip": Peer(milp.solve_with_scip, module="pyscipopt", package="pyscipopt"),
    "z3": Peer(z3.solve, module="z3", package="z3-solver"),
}
