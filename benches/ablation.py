#!/usr/bin/env python3
"""Measures what each technique gains, by solving models with everything on and then with one technique off.

    benches/ablation.py --seconds 3 MODEL...
    benches/ablation.py --only scheduling --set local_search=off --cases MODEL...

A technique is switched off only for the models on which `--verbose` shows that it was called. Each run has one thread
and is deterministic, and times and limits are in CPU seconds, so a busy machine matters little. It needs Linux.

The ratio is the mean time without the technique over the mean time with it, so one above 1 is a gain. The last column
counts the models that neither run solved, by which had the better solution. The exit code is 1 after a fault: a failed
run, an ignored limit, or two answers that contradict each other.
"""

import argparse
import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

RELEASE_BUILD: Path = Path(__file__).parent.parent / "target/release/longeron"
SHIFT_SECONDS: float = 0.1
# How long a run may take beyond its limit.
GRACE_SECONDS: float = 5.0
POLL_SECONDS: float = 0.01
# A line of the table that `--verbose` ends with: the time, then a technique's name, calls, successes and seconds.
USAGE: re.Pattern[str] = re.compile(r"^ *\S+s (\w+) +\d+ +\d+ +[\d.]+$", re.MULTILINE)


@dataclass(frozen=True)
class Run:
    status: str
    # At most the limit.
    seconds: float
    objective: Fraction | None = None
    bound: Fraction | None = None
    called: tuple[str, ...] = ()
    fault: str | None = None

    @property
    def is_solved(self) -> bool:
        return self.status in ("optimal", "satisfied", "infeasible", "unbounded")

    @property
    def has_solution(self) -> bool:
        return self.status in ("optimal", "satisfied", "feasible", "unbounded")


@dataclass(frozen=True)
class Pair:
    """One model, with a technique and without it."""

    on: Run
    off: Run

    def contradicts(self) -> bool:
        if self.on.is_solved and self.off.is_solved:
            return self.on.status != self.off.status or self.on.objective != self.off.objective
        return excludes(self.on, self.off) or excludes(self.off, self.on)

    def better(self) -> str | None:
        """Which run has the better solution, if neither is solved."""
        if self.on.is_solved or self.off.is_solved:
            return None
        if self.on.has_solution != self.off.has_solution:
            return "on" if self.on.has_solution else "off"
        bound = self.off.bound if self.on.bound is None else self.on.bound
        if bound is None or self.on.objective is None or self.off.objective is None:
            return None
        if self.on.objective == self.off.objective:
            return None
        # The result does not give the objective's sense, but the better solution is the nearer to a bound.
        return "on" if abs(self.on.objective - bound) < abs(self.off.objective - bound) else "off"


def excludes(prover: Run, finder: Run) -> bool:
    """Whether what one run proved rules out the other's solution."""
    if prover.status == "infeasible":
        return finder.has_solution
    if prover.bound is None or prover.objective is None:
        return False
    if finder.objective is None:
        return finder.status == "unbounded"
    # All solutions lie on one side of all bounds.
    bounds = [bound for bound in (prover.bound, finder.bound) if bound is not None]
    gaps = [objective - bound for objective in (prover.objective, finder.objective) for bound in bounds]
    return min(gaps) < 0 < max(gaps)


def cpu_seconds_so_far(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    user, system = fields[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def wait_within(process: subprocess.Popen[bytes], limit: float) -> float:
    """Asks for the best answer so far once the limit is used up. Returns the CPU time."""
    is_asked = False
    while True:
        pid, status, usage = os.wait4(process.pid, os.WNOHANG)
        if pid != 0:
            process.returncode = os.waitstatus_to_exitcode(status)
            return usage.ru_utime + usage.ru_stime
        used = cpu_seconds_so_far(process.pid)
        if used > limit + GRACE_SECONDS:
            os.kill(process.pid, signal.SIGKILL)
        elif used > limit and not is_asked:
            os.kill(process.pid, signal.SIGTERM)
            is_asked = True
        time.sleep(POLL_SECONDS)


def solve(solver: str, model: Path, settings: list[str], limit: float) -> Run:
    command = [solver, "solve", str(model), "--json", "--verbose", "--threads", "1", "--deterministic"]
    command += ["--device", "cpu", *(f"--set={setting}" for setting in settings)]
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        process = subprocess.Popen(command, stdout=stdout, stderr=stderr)
        seconds = min(wait_within(process, limit), limit)
        stdout.seek(0)
        stderr.seek(0)
        output = stdout.read()
        log = stderr.read()
    if process.returncode != 0:
        return Run("failed", limit, fault=f"exit code {process.returncode}: {log.strip()[-200:]}")
    result = json.loads(output)
    objective, bound = (None if result[key] is None else Fraction(result[key]) for key in ("objective", "bound"))
    return Run(result["status"], seconds, objective, bound, called=tuple(USAGE.findall(log)))


def mean_seconds(runs: list[Run]) -> float:
    """The shifted geometric mean."""
    logarithms = [math.log(run.seconds + SHIFT_SECONDS) for run in runs]
    return math.exp(sum(logarithms) / len(runs)) - SHIFT_SECONDS


def print_table(pairs_by_technique: dict[str, list[Pair]]) -> None:
    print("| Technique | Models | Solved on, off | Ratio | Better solution on, off |\n|---|---|---|---|---|")
    for technique, pairs in sorted(pairs_by_technique.items()):
        on = [pair.on for pair in pairs]
        off = [pair.off for pair in pairs]
        solved = f"{sum(run.is_solved for run in on)}, {sum(run.is_solved for run in off)}"
        ratio = mean_seconds(off) / mean_seconds(on)
        winners = [pair.better() for pair in pairs]
        better = f"{winners.count('on')}, {winners.count('off')}"
        print(f"| `{technique}` | {len(pairs)} | {solved} | {ratio:.2f} | {better} |")


def describe(run: Run) -> str:
    objective = "" if run.objective is None else f" {float(run.objective):.10g}"
    return f"{run.seconds:.2f} s {run.status}{objective}"


def measure(arguments: argparse.Namespace) -> int:
    """Returns the exit code."""
    pairs_by_technique: dict[str, list[Pair]] = defaultdict(list)
    faults: list[str] = []
    for model in arguments.models:
        on = solve(arguments.solver, model, arguments.set, arguments.seconds)
        if on.fault is not None:
            faults.append(f"{model}: {on.fault}")
        for technique in filter(arguments.only.search, on.called):
            off = solve(arguments.solver, model, [*arguments.set, f"{technique}=off"], arguments.seconds)
            pair = Pair(on, off)
            pairs_by_technique[technique].append(pair)
            line = f"{model}: {describe(on)}; without {technique}, {describe(off)}"
            if off.fault is not None:
                faults.append(f"{line}: {off.fault}")
            elif pair.contradicts():
                faults.append(f"{line}: the answers contradict each other")
            if arguments.cases:
                print(line, flush=True)
    print_table(pairs_by_technique)
    for fault in faults:
        print(f"FAULT: {fault}")
    return 1 if faults else 0


def main() -> None:
    # An exact optimum can have more digits than Python converts by default.
    sys.set_int_max_str_digits(0)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", nargs="+", type=Path, metavar="MODEL")
    parser.add_argument("--solver", default=str(RELEASE_BUILD), help="by default target/release/longeron")
    parser.add_argument("--seconds", type=float, default=3.0, help="the CPU time for each run, by default 3")
    parser.add_argument("--only", type=re.compile, default="", metavar="REGEX", help="the techniques to switch off")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter of every run")
    parser.add_argument("--cases", action="store_true", help="print each pair of runs too")
    arguments = parser.parse_args()
    if not 0 < arguments.seconds < math.inf:
        parser.error("--seconds must be positive and finite")
    if shutil.which(arguments.solver) is None:
        parser.error(f"no solver at {arguments.solver}: run cargo build --release, or give --solver")
    sys.exit(measure(arguments))


if __name__ == "__main__":
    main()
