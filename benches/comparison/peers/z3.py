"""Z3 on a problem over tables, on one thread. Its time includes reading the script, and not writing it."""

import math
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

from comparison.problem import Limits, Problem, Run
from comparison.tables import TableProblem

MAX_MEGABYTES: int = 12_000

# The reply to `get-objectives` ends with the value and two brackets. No optimum here is negative.
OPTIMUM: re.Pattern[str] = re.compile(r"\s(\d+)\)\s*\)\s*$")


def solve(problem: Problem | None, path: Path, limits: Limits) -> Run:
    assert isinstance(problem, TableProblem)
    script = path.with_suffix(".smt2")
    script.write_text(problem.smtlib())
    # pip puts the program beside the interpreter, which need not be on the path.
    program = shutil.which("z3", path=Path(sys.executable).parent) or "z3"
    command = [program, f"-T:{math.ceil(limits.seconds)}", f"-memory:{MAX_MEGABYTES}", str(script)]
    start = time.monotonic()
    output = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    seconds = time.monotonic() - start
    words = output.split()
    if "timeout" in words:
        return Run("unknown", seconds)
    if "sat" in words:
        optimum = OPTIMUM.search(output)
        return Run("optimal", seconds, float(optimum.group(1)) if optimum else None)
    return Run("infeasible" if "unsat" in words else "unknown", seconds)
