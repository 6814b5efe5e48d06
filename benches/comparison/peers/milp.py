"""HiGHS and SCIP on an MPS or LP file, to a gap of zero. Their times include reading, and not Python's start."""

import importlib
import time
from pathlib import Path

from comparison.problem import Limits, Problem, Run


def solve_with_highs(_problem: Problem | None, path: Path, limits: Limits) -> Run:
    solver = importlib.import_module("highspy").Highs()
    start = time.monotonic()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("time_limit", limits.seconds)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.setOptionValue("threads", limits.threads)
    solver.setOptionValue("parallel", "on" if limits.threads > 1 else "off")
    solver.readModel(str(path))
    solver.run()
    status = solver.modelStatusToString(solver.getModelStatus()).lower()
    return Run(status, time.monotonic() - start, solver.getObjectiveValue() if status == "optimal" else None)


def solve_with_scip(_problem: Problem | None, path: Path, limits: Limits) -> Run:
    """On one thread."""
    solver = importlib.import_module("pyscipopt").Model()
    start = time.monotonic()
    solver.hideOutput()
    solver.readProblem(str(path))
    solver.setParam("limits/time", limits.seconds)
    solver.optimize()
    status = solver.getStatus()
    return Run(status, time.monotonic() - start, solver.getObjVal() if status == "optimal" else None)
