#!/usr/bin/env python3
"""Times Longeron beside a peer, on a generated suite or on a folder of MPS and LP files.

    pip install highspy ortools pyscipopt z3-solver
    benches/compare.py avionics --threads 2 --seconds 10
    benches/compare.py tables --only portfolio --peer none
    benches/compare.py FOLDER --peer scip

Longeron's answers to generated problems are verified here and compared with the known ones. The exit code is 1 after
a fault: a wrong answer, a failed run or an ignored time limit. HiGHS and SCIP compute in floating point, so a
difference from them is only shown: `longeron solve --certificate` settles it.
"""

import argparse
import math
import re
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from comparison.longeron import check_answer, run_longeron
from comparison.peers import PEERS, Peer
from comparison.problem import Limits, Run
from comparison.suites import SUITES, Case, FileCase, GeneratedCase, Suite, folder_suite

RELEASE_BUILD: Path = Path(__file__).parent.parent / "target/release/longeron"
SHIFT_SECONDS: float = 1.0
MAX_RELATIVE_DIFFERENCE: float = 1e-6


class UsageError(Exception):
    pass


def argument_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suite", help=f"{', '.join(SUITES)}, or a folder")
    parser.add_argument("--only", default="", metavar="REGEX", help="take the cases in whose names this is found")
    parser.add_argument(
        "--peer", choices=[*PEERS, "none"], help="by default cpsat for avionics, z3 for tables and highs for a folder"
    )
    parser.add_argument("--solver", default=str(RELEASE_BUILD), help="by default target/release/longeron")
    parser.add_argument("--seconds", type=float, default=60.0, help="the time limit for each case, by default 60")
    parser.add_argument("--threads", type=int, default=1, help="by default 1")
    parser.add_argument("--write", type=Path, metavar="FOLDER", help="write the generated cases there, and stop")
    return parser


def find_suite(name: str) -> Suite:
    if name in SUITES:
        return SUITES[name]
    if not Path(name).is_dir():
        raise UsageError(f"{name} is neither a folder nor one of {', '.join(SUITES)}")
    suite = folder_suite(Path(name))
    if not suite.cases:
        raise UsageError(f"no MPS or LP file in {name}")
    return suite


def select_cases(suite: Suite, pattern: str) -> list[Case]:
    try:
        cases = [case for case in suite.cases if re.search(pattern, case.name)]
    except re.error as error:
        raise UsageError(f"--only {pattern}: {error}") from error
    if not cases:
        raise UsageError(f"no case matches {pattern}")
    return cases


def find_peer(suite: Suite, name: str) -> Peer | None:
    if name == "none":
        return None
    if name not in suite.peers:
        raise UsageError(f"{name} cannot take these cases: use {', '.join(suite.peers)} or none")
    peer = PEERS[name]
    if not peer.is_installed():
        raise UsageError(f"{name} is not installed: pip install {peer.package}, or give --peer none")
    return peer


def write_cases(cases: list[Case], root: Path) -> None:
    for case in cases:
        if not isinstance(case, GeneratedCase):
            raise UsageError("--write is for a generated suite")
        folder = root / case.name.replace(":", "-")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            print(case.generator(case.name).write(folder))
        except OSError as error:
            raise UsageError(f"cannot write to {folder}: {error.strerror}") from error


def run_case(case: Case, solver: str, peer: Peer | None, limits: Limits) -> tuple[Run, Run | None]:
    """Longeron's run, and the peer's."""
    if isinstance(case, FileCase):
        ours = run_longeron(solver, case.path, limits, check=None)
        return ours, peer.run(None, case.path, limits) if peer else None
    problem = case.generator(case.name)
    with tempfile.TemporaryDirectory() as folder:
        path = problem.write(Path(folder))
        ours = run_longeron(solver, path, limits, check=partial(check_answer, problem, case.optimum))
        return ours, peer.run(problem, path, limits) if peer else None


def remark(ours: Run, theirs: Run | None) -> str:
    if ours.fault is not None:
        return f"FAULT: {ours.fault}"
    if theirs is None or not ours.is_solved or not theirs.is_solved:
        return ""
    if ours.status != theirs.status:
        return "statuses differ"
    if ours.objective is None or theirs.objective is None:
        return ""
    if math.isclose(ours.objective, theirs.objective, rel_tol=MAX_RELATIVE_DIFFERENCE, abs_tol=MAX_RELATIVE_DIFFERENCE):
        return ""
    return f"optima differ: {ours.objective!r} and {theirs.objective!r}"


def print_case(case: Case, ours: Run, theirs: Run | None) -> None:
    times = "  ".join(f"{run.seconds:8.2f} {run.status:12.12}" for run in (ours, theirs) if run is not None)
    print(f"{case.name:32} {times}  {remark(ours, theirs)}".rstrip(), flush=True)


def mean_seconds(runs: list[Run], limit: float) -> float:
    """The shifted geometric mean, with an unsolved case at the limit."""
    logarithms = [math.log(run.charged(limit) + SHIFT_SECONDS) for run in runs]
    return math.exp(sum(logarithms) / len(runs)) - SHIFT_SECONDS


def print_summary(solver: str, runs: list[Run], limit: float) -> None:
    solved = sum(run.is_solved for run in runs)
    print(f"{solver}: {solved} of {len(runs)} solved, shifted geometric mean {mean_seconds(runs, limit):.3f} s")


def compare(arguments: argparse.Namespace) -> int:
    """Returns the exit code."""
    suite = find_suite(arguments.suite)
    cases = select_cases(suite, arguments.only)
    if arguments.write:
        write_cases(cases, arguments.write)
        return 0
    limits = Limits(arguments.seconds, arguments.threads)
    if not 0 < limits.seconds < math.inf or limits.threads < 1:
        raise UsageError("--seconds and --threads must be positive and finite")
    if shutil.which(arguments.solver) is None:
        raise UsageError(f"no solver at {arguments.solver}: run cargo build --release, or give --solver")
    peer_name = arguments.peer or suite.peers[0]
    peer = find_peer(suite, peer_name)

    our_runs: list[Run] = []
    their_runs: list[Run] = []
    for case in cases:
        ours, theirs = run_case(case, arguments.solver, peer, limits)
        print_case(case, ours, theirs)
        our_runs.append(ours)
        if theirs is not None:
            their_runs.append(theirs)

    print_summary("longeron", our_runs, limits.seconds)
    if their_runs:
        print_summary(peer_name, their_runs, limits.seconds)
        print(f"ratio {mean_seconds(our_runs, limits.seconds) / mean_seconds(their_runs, limits.seconds):.3f}")
    return 1 if any(run.fault is not None for run in our_runs) else 0


def main() -> None:
    # An exact optimum can have more digits than Python converts by default.
    sys.set_int_max_str_digits(0)
    parser = argument_parser()
    try:
        sys.exit(compare(parser.parse_args()))
    except UsageError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
