"""What the runner asks of a problem, and what a solver gives back."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Protocol, TypedDict

PROVED: tuple[str, ...] = ("optimal", "infeasible", "unbounded")


class Result(TypedDict):
    """The part of `longeron solve --json` that is read here."""

    status: str
    objective: str | None
    bound: str | None
    values: dict[str, str]
    maps: dict[str, dict[str, str]]
    offsets: dict[str, dict[str, str]]


@dataclass(frozen=True)
class Limits:
    seconds: float
    threads: int


@dataclass(frozen=True)
class Run:
    """One solver on one problem. `fault` describes a wrong answer, a crash or an ignored time limit."""

    status: str
    seconds: float
    objective: float | None = None
    fault: str | None = None

    @property
    def is_solved(self) -> bool:
        return self.status in PROVED and self.fault is None

    def charged(self, limit: float) -> float:
        return min(self.seconds, limit) if self.is_solved else limit


class WrongAnswer(Exception):
    """A reported solution or claim does not hold."""


class Problem(Protocol):
    @property
    def maximises(self) -> bool: ...

    def write(self, folder: Path) -> Path:
        """Writes the model and its data, and returns the path of the model."""
        ...

    def verify(self, result: Result) -> int:
        """The objective of a reported solution, or 0 if there is none to optimise. Raises `WrongAnswer`."""
        ...


def require(holds: bool, requirement: str) -> None:
    if not holds:
        raise WrongAnswer(f"the {requirement} requirement is broken")


def reported_objective(result: Result) -> Fraction:
    return Fraction(result["objective"] or 0)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def write_model(folder: Path, text: str) -> Path:
    path = folder / "model.imt"
    path.write_text(text, newline="\n")
    return path
