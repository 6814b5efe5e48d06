"""The data of a platform. Applications and cabinets are referred to by their index, and times are in ticks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum

MICROSECONDS_PER_TICK: int = 100
# The major frame, which every period divides.
FRAME: int = 2000


class Goal(Enum):
    FIT = "fit"  # Any design.
    OVERLOAD = "overload"  # The same, with an application that fits nowhere.
    WIRING = "wiring"  # The least length of wire.
    BALANCE = "balance"  # The least traffic from the busiest cabinet.
    CABINETS = "cabinets"  # The fewest cabinets.
    CHANGE = "change"  # The fewest moves from the baseline, after some applications have grown.


@dataclass
class Cabinet:
    id: str
    bay: int
    battery: bool
    ram: int = 0
    tx: int = 0
    rx: int = 0


@dataclass
class App:
    id: str
    period: int
    cost: int
    ram: int = 0
    tx: int = 0
    bay: int = 0
    wires: int = 0
    critical: bool = False

    def wiring(self, cabinet: Cabinet) -> int:
        return self.wires * abs(self.bay - cabinet.bay)


@dataclass(frozen=True)
class Space:
    """Memory that lives beside one of its users."""

    ram: int
    users: list[int]


@dataclass(frozen=True)
class Link:
    """A multicast stream, which a cabinet receives once however many subscribers it hosts."""

    bandwidth: int
    subscribers: list[int]


@dataclass(frozen=True)
class Placement:
    app: int
    cabinet: int


@dataclass
class Usage:
    """What one cabinet carries."""

    ram: int = 0
    tx: int = 0
    rx: int = 0


@dataclass
class Platform:
    goal: Goal
    is_harmonic: bool
    cabinets: list[Cabinet]
    apps: list[App] = field(default_factory=list)
    spaces: list[Space] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    # Groups of applications that must be in different cabinets, and pairs that must be in the same one.
    replicas: list[list[int]] = field(default_factory=list)
    bundles: list[list[int]] = field(default_factory=list)
    pins: list[Placement] = field(default_factory=list)
    # The hidden design.
    baseline: list[Placement] = field(default_factory=list)

    def usage(self, app_hosts: Sequence[int], space_hosts: Sequence[int]) -> list[Usage]:
        used = [Usage() for _ in self.cabinets]
        for app, host in zip(self.apps, app_hosts, strict=True):
            used[host].ram += app.ram
            used[host].tx += app.tx
        for space, host in zip(self.spaces, space_hosts, strict=True):
            used[host].ram += space.ram
        for link in self.links:
            for host in {app_hosts[app] for app in link.subscribers}:
                used[host].rx += link.bandwidth
        return used


def space_id(index: int) -> str:
    return f"gms{index}"
