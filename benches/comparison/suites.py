"""The cases that are measured, with their known answers.

A platform's answer holds by construction, or comes from CP-SAT or from a checked certificate. That of a problem over
tables comes from a method made for its family.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from comparison.avionics import Avionics
from comparison.problem import Problem
from comparison.tables import table_problem

EXTENSIONS: tuple[str, ...] = (".mps", ".lp", ".mps.gz", ".lp.gz")


@dataclass(frozen=True)
class Optimum:
    """The optimum is from `low` to `high`. It is 0 where any solution will do."""

    low: int
    high: int


def exactly(value: int) -> Optimum:
    return Optimum(value, value)


@dataclass(frozen=True)
class GeneratedCase:
    name: str
    generator: Callable[[str], Problem]
    # None if the case is infeasible.
    optimum: Optimum | None


@dataclass(frozen=True)
class FileCase:
    name: str
    path: Path


Case = GeneratedCase | FileCase


@dataclass(frozen=True)
class Suite:
    cases: list[Case]
    # The peers that can take these cases, the usual one first.
    peers: tuple[str, ...]


AVIONICS: dict[str, Optimum | None] = {
    "fit:harmonic:60:6:85:1": exactly(0),
    "fit:harmonic:200:14:70:1": exactly(0),
    "fit:harmonic:200:14:90:1": exactly(0),
    "fit:harmonic:200:8:90:1": exactly(0),
    "fit:harmonic:257:22:85:1": exactly(0),
    "fit:harmonic:257:22:93:1": exactly(0),
    "fit:harmonic:2000:140:85:1": exactly(0),
    "fit:mixed:200:14:60:1": exactly(0),
    "fit:mixed:200:14:75:1": exactly(0),
    "fit:mixed:257:22:65:1": exactly(0),
    "overload:harmonic:200:14:70:1": None,
    "overload:mixed:257:22:65:1": None,
    "wiring:harmonic:40:4:80:1": exactly(60),
    "wiring:harmonic:80:8:75:1": exactly(30),
    "wiring:harmonic:200:14:70:1": exactly(87),
    "wiring:harmonic:200:14:90:1": exactly(93),
    "wiring:mixed:40:4:70:1": exactly(72),
    "wiring:mixed:200:14:60:1": exactly(174),
    "balance:harmonic:200:14:80:1": exactly(346),
    "balance:harmonic:200:8:90:1": exactly(691),
    "balance:mixed:200:14:60:1": exactly(412),
    "cabinets:harmonic:60:6:80:1": exactly(6),
    "cabinets:harmonic:200:14:80:1": exactly(12),
    "cabinets:harmonic:200:14:95:1": exactly(14),
    "cabinets:mixed:60:6:65:1": exactly(5),
    "change:harmonic:60:6:85:1": exactly(4),
    "change:harmonic:200:14:70:1": exactly(1),
    "change:harmonic:200:14:85:1": exactly(3),
    "change:harmonic:257:22:80:1": Optimum(8, 10),
    "change:mixed:200:14:60:1": exactly(4),
}

TABLES: dict[str, Optimum | None] = {
    "portfolio:5:50:1": exactly(961550),
    "portfolio:5:500:1": exactly(1066350),
    "portfolio:5:4000:1": exactly(1139355),
    "portfolio:6:2000:1": exactly(1534555),
    "portfolio:10:40000:1": exactly(4516300),
    "howto:1000:70000:1": exactly(8400),
    "howto:1000:75000:1": None,
    "howto:20000:70000:1": exactly(8400),
    "howto:20000:75000:1": None,
    "howto:640000:70000:1": exactly(8400),
    "howto:640000:75000:1": None,
    "keys:100:400:1": exactly(0),
    "keys:500:2000:1": exactly(0),
    "keys:4000:8000:1": exactly(0),
    "birds:200:4:1": exactly(982),
    "birds:2000:5:1": exactly(1208),
    "birds:20000:6:1": exactly(1154),
    "birds:200000:6:1": exactly(812),
}

SUITES: dict[str, Suite] = {
    "avionics": Suite([GeneratedCase(name, Avionics.named, known) for name, known in AVIONICS.items()], ("cpsat",)),
    "tables": Suite([GeneratedCase(name, table_problem, known) for name, known in TABLES.items()], ("z3",)),
}


def folder_suite(folder: Path) -> Suite:
    """The MPS and LP files in a folder and below it."""
    paths = sorted(path for path in folder.rglob("*") if path.name.lower().endswith(EXTENSIONS))
    return Suite([FileCase(str(path.relative_to(folder)), path.resolve()) for path in paths], ("highs", "scip"))
