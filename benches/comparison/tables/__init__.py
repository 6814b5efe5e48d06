"""Generated problems over tables, after the four areas of application in *ILP Modulo Data*.

A problem is named by its family and three numbers, as in `portfolio:5:4000:1`. Each family writes a model, verifies a
solution, and states the same problem in SMT-LIB. The optima in `suites.py` depend on the order of the random draws.
"""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from comparison.problem import Problem
from comparison.tables.birds import Birds
from comparison.tables.howto import HowTo
from comparison.tables.keys import Keys
from comparison.tables.portfolio import Portfolio


@runtime_checkable
class TableProblem(Problem, Protocol):
    def smtlib(self) -> str: ...


FAMILIES: dict[str, Callable[[int, int, int], TableProblem]] = {
    "portfolio": Portfolio,
    "howto": HowTo,
    "keys": Keys,
    "birds": Birds,
}


def table_problem(name: str) -> TableProblem:
    family, *numbers = name.split(":")
    return FAMILIES[family](*map(int, numbers))
