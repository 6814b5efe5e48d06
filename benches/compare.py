#!/usr/bin/env python3
"""Times Longeron beside HiGHS or SCIP on a folder of models, and shows where their answers differ.

    pip install highspy pyscipopt
    benches/compare.py FOLDER --peer highs --seconds 20

Times include reading. The peers compute in floating point, so a difference is theirs to explain as much as ours:
`longeron solve --certificate` settles it.
"""

import argparse
import importlib
import json
import math
import multiprocessing
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

EXTENSIONS: tuple[str, ...] = (".mps", ".lp", ".mps.gz", ".lp.gz")
PROVED: tuple[str, ...] = ("optimal", "infeasible", "unbounded")
SHIFT: float = 1.0
RELATIVE_DIFFERENCE: float = 1e-6


@dataclass
class Run:
    status: str
    seconds: float
    objective: float | None = None

    def charged(self, limit: float) -> float:
        return min(self.seconds, limit) if self.status in PROVED else limit


def highs(path: Path, seconds: float, threads: int) -> Run:
    solver = importlib.import_module("highspy").Highs()
    start = time.monotonic()
    options = {"output_flag": False, "time_limit": seconds, "mip_rel_gap": 0.0, "threads": threads}
    for name, value in {**options, "parallel": "on" if threads > 1 else "off"}.items():
        solver.setOptionValue(name, value)
    solver.readModel(str(path))
    solver.run()
    status = solver.modelStatusToString(solver.getModelStatus()).lower()
    return Run(status, time.monotonic() - start, solver.getObjectiveValue() if status == "optimal" else None)


def scip(path: Path, seconds: float, _threads: int) -> Run:
    solver = importlib.import_module("pyscipopt").Model()
    start = time.monotonic()
    solver.hideOutput()
    solver.readProblem(str(path))
    solver.setParam("limits/time", seconds)
    solver.optimize()
    status = solver.getStatus()
    return Run(status, time.monotonic() - start, solver.getObjVal() if status == "optimal" else None)


PEERS: dict[str, Callable[[Path, float, int], Run]] = {"highs": highs, "scip": scip}


def run_peer(name: str, path: Path, seconds: float, threads: int) -> Run:
    """In a process of its own, so that a crash or an overrun costs only its line."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(PEERS[name], (path, seconds, threads)).get(2 * seconds + 30)
        except ModuleNotFoundError as error:
            sys.exit(f"{error}: pip install {error.name}")
        except (multiprocessing.TimeoutError, OSError):
            return Run("failed", seconds)


def run_longeron(solver: str, path: Path, seconds: float, threads: int) -> Run:
    command = [solver, "solve", str(path.resolve()), "--json", "--quiet"]
    command += ["--threads", str(threads), "--time-limit", str(seconds)]
    start = time.monotonic()
    process = subprocess.run(command, capture_output=True, text=True, check=False)
    elapsed = time.monotonic() - start
    if process.returncode:
        print(process.stderr.strip(), file=sys.stderr)
        return Run("failed", elapsed)
    result = json.loads(process.stdout)
    status = "optimal" if result["status"] == "satisfied" else result["status"]
    return Run(status, elapsed, None if result["objective"] is None else float(Fraction(result["objective"])))


def difference(ours: Run, theirs: Run) -> str:
    if ours.status not in PROVED or theirs.status not in PROVED:
        return ""
    if ours.status != theirs.status:
        return "  statuses differ"
    if ours.objective is None or theirs.objective is None:
        return ""
    close = math.isclose(ours.objective, theirs.objective, rel_tol=RELATIVE_DIFFERENCE, abs_tol=RELATIVE_DIFFERENCE)
    return "" if close else f"  optima differ: {ours.objective!r} and {theirs.objective!r}"


def mean(runs: list[Run], limit: float) -> float:
    return math.exp(sum(math.log(run.charged(limit) + SHIFT) for run in runs) / len(runs)) - SHIFT


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peer", choices=PEERS, default="highs")
    parser.add_argument("--solver", default=str(Path(__file__).parent.parent / "target/release/longeron"))
    parser.add_argument("--seconds", type=float, default=60.0, help="time limit for each model")
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    paths = sorted(path for path in arguments.folder.rglob("*") if path.name.lower().endswith(EXTENSIONS))
    if not paths:
        sys.exit(f"no model in {arguments.folder}")
    sys.set_int_max_str_digits(0)
    ours: list[Run] = []
    theirs: list[Run] = []
    for path in paths:
        try:
            ours.append(run_longeron(arguments.solver, path, arguments.seconds, arguments.threads))
        except FileNotFoundError:
            sys.exit(f"no solver at {arguments.solver}: run cargo build --release, or give --solver")
        theirs.append(run_peer(arguments.peer, path, arguments.seconds, arguments.threads))
        times = "  ".join(f"{run.seconds:8.2f} {run.status:12.12}" for run in (ours[-1], theirs[-1]))
        print(f"{path.name:30} {times}{difference(ours[-1], theirs[-1])}", flush=True)
    for name, runs in (("longeron", ours), (arguments.peer, theirs)):
        solved = sum(run.status in PROVED for run in runs)
        print(f"{name}: {solved} of {len(runs)} solved, shifted geometric mean {mean(runs, arguments.seconds):.3f} s")
    print(f"ratio {mean(ours, arguments.seconds) / mean(theirs, arguments.seconds):.3f}")


if __name__ == "__main__":
    main()
