"""Runs Longeron on a model, and tests its answer to a generated problem."""

import json
import subprocess
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

from comparison.problem import Limits, Problem, Result, Run, WrongAnswer, reported_objective
from comparison.suites import Optimum

# How long a run may take beyond its limit.
GRACE_SECONDS: float = 5.0


def run_longeron(solver: str, path: Path, limits: Limits, check: Callable[[Result], None] | None) -> Run:
    """The time is that of the whole process."""
    command = [solver, "solve", str(path), "--json", "--quiet"]
    command += ["--threads", str(limits.threads), "--time-limit", str(limits.seconds)]
    timeout = limits.seconds + GRACE_SECONDS
    start = time.monotonic()
    try:
        process = subprocess.run(command, capture_output=True, text=True, check=False, timeout=timeout)
    except subprocess.TimeoutExpired:
        return Run("failed", timeout, fault="the time limit was ignored")
    seconds = time.monotonic() - start
    if process.returncode:
        return Run("failed", seconds, fault=f"exit code {process.returncode}: {process.stderr.strip()}")
    try:
        result: Result = json.loads(process.stdout)
    except json.JSONDecodeError:
        return Run("failed", seconds, fault="the output is not JSON")
    status = "optimal" if result["status"] == "satisfied" else result["status"]
    try:
        if check is not None:
            check(result)
    except WrongAnswer as error:
        return Run(status, seconds, fault=str(error))
    except (KeyError, ValueError) as error:
        return Run(status, seconds, fault=f"the solution cannot be read: {error!r}")
    return Run(status, seconds, None if result["objective"] is None else float(reported_objective(result)))


def check_answer(problem: Problem, optimum: Optimum | None, result: Result) -> None:
    """Raises `WrongAnswer` if the status, the bound or the solution is wrong. `optimum` is None if infeasible."""
    status = result["status"]
    if optimum is None:
        if status not in ("infeasible", "unknown"):
            raise WrongAnswer("the problem is infeasible")
        return
    if status in ("infeasible", "unbounded"):
        raise WrongAnswer("the problem has an optimum")
    if result["bound"] is not None:
        bound = Fraction(result["bound"])
        excludes_optimum = bound < optimum.low if problem.maximises else bound > optimum.high
        if excludes_optimum:
            raise WrongAnswer(f"the bound {bound} excludes the optimum")
    if status == "unknown":
        return
    value = problem.verify(result)
    if value != reported_objective(result):
        raise WrongAnswer(f"the solution's objective is {value}, and {result['objective']} was reported")
    if status != "feasible" and not optimum.low <= value <= optimum.high:
        raise WrongAnswer(f"the optimum is from {optimum.low} to {optimum.high}, and {value} was reported")
