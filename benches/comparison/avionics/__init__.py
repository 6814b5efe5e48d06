"""Generated avionics platforms: applications to be placed in cabinets, each with a static cyclic timetable.

A platform is named GOAL:PERIODS:APPS:CABINETS:LOAD:SEED, as in `wiring:harmonic:200:14:80:1`. It is built around a
hidden valid design whose processors are LOAD percent busy. The data is invented.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from comparison.avionics.files import write_platform
from comparison.avionics.generator import generate_platform
from comparison.avionics.platform import Goal, Platform
from comparison.avionics.verifier import verify_design
from comparison.problem import Result


@dataclass(frozen=True)
class Avionics:
    platform: Platform
    maximises: ClassVar[bool] = False

    @classmethod
    def named(cls, name: str) -> "Avionics":
        goal, periods, *numbers = name.split(":")
        apps, cabinets, load, seed = map(int, numbers)
        return cls(generate_platform(Goal(goal), periods, apps, cabinets, load, seed))

    def write(self, folder: Path) -> Path:
        return write_platform(self.platform, folder)

    def verify(self, result: Result) -> int:
        return verify_design(self.platform, result)
