"""A platform as a model and its spreadsheets."""

from collections.abc import Iterable
from pathlib import Path

from comparison.avionics.platform import MICROSECONDS_PER_TICK, App, Cabinet, Goal, Placement, Platform, space_id
from comparison.problem import write_csv, write_model

REQUIREMENTS: str = """\
entity cabinet { id: string; ram: int; tx: int; rx: int; bay: int; battery: bool };
entity app { id: string; period: int; cost: int; ram: int; tx: int; bay: int; wires: int; critical: bool };
entity space { id: string; ram: int; users: list app };
entity link { id: string; bandwidth: int; subscribers: list app };
entity group { id: string; members: list app };
entity placement { app: app; cabinet: cabinet };

var cabinets = load cabinet "cabinets.csv";
var apps = load app "apps.csv";
var spaces = load space "spaces.csv";
var links = load link "links.csv";
var replicas = load group "replicas.csv";
var bundles = load group "bundles.csv";
var pins = load placement "pins.csv";

map m apps cabinets [tx] [tx];
map g spaces cabinets [] [];

forall c in cabinets:
  (sum a in apps: m(a, c) * a.ram) + (sum s in spaces: g(s, c) * s.ram) <= c.ram;

(* A memory space lives beside one of its users. *)
forall s in spaces: forall c in cabinets:
  g(s, c) implies (exists a in s.users: m(a, c));

(* Multicast: a cabinet receives a virtual link once, however many subscribers it hosts. *)
forall c in cabinets:
  (sum l in links: l.bandwidth * (exists a in l.subscribers: m(a, c))) <= c.rx;

forall a in apps: forall c in cabinets:
  a.critical and not c.battery implies not m(a, c);

forall r in replicas: sep(m, r.members);
forall b in bundles: coloc(m, b.members);
forall p in pins: m(p.app, p.cabinet);

sched(m, apps, cabinets);
"""

OBJECTIVES: dict[Goal, str] = {
    Goal.FIT: "",
    Goal.OVERLOAD: "",
    Goal.WIRING: "min sum a in apps: sum c in cabinets: m(a, c) * a.wires * abs(a.bay - c.bay);\n",
    Goal.BALANCE: (
        "var peak: bounded 0 to 1000000;\nforall c in cabinets: (sum a in apps: m(a, c) * a.tx) <= peak;\nmin peak;\n"
    ),
    Goal.CABINETS: "min sum c in cabinets: (exists a in apps: m(a, c));\n",
    Goal.CHANGE: 'var baseline = load placement "baseline.csv";\nmin sum p in baseline: (not m(p.app, p.cabinet));\n',
}


def write_platform(platform: Platform, folder: Path) -> Path:
    def write(name: str, header: str, rows: Iterable[list[object]]) -> None:
        write_csv(folder / f"{name}.csv", header.split(), rows)

    def ids(members: list[int]) -> str:
        return "|".join(platform.apps[app].id for app in members)

    def placement_row(placement: Placement) -> list[object]:
        return [platform.apps[placement.app].id, platform.cabinets[placement.cabinet].id]

    write("cabinets", "id ram tx rx bay battery", map(cabinet_row, platform.cabinets))
    write("apps", "id period cost ram tx bay wires critical", map(app_row, platform.apps))
    write(
        "spaces",
        "id ram users",
        ([space_id(index), space.ram, ids(space.users)] for index, space in enumerate(platform.spaces)),
    )
    write(
        "links",
        "id bandwidth subscribers",
        ([f"vl{index}", link.bandwidth, ids(link.subscribers)] for index, link in enumerate(platform.links)),
    )
    write("replicas", "id members", ([f"rep{index}", ids(group)] for index, group in enumerate(platform.replicas)))
    write("bundles", "id members", ([f"bun{index}", ids(group)] for index, group in enumerate(platform.bundles)))
    write("pins", "app cabinet", map(placement_row, platform.pins))
    if platform.goal is Goal.CHANGE:
        write("baseline", "app cabinet", map(placement_row, platform.baseline))
    return write_model(folder, REQUIREMENTS + OBJECTIVES[platform.goal])


def cabinet_row(cabinet: Cabinet) -> list[object]:
    return [cabinet.id, cabinet.ram, cabinet.tx, cabinet.rx, cabinet.bay, str(cabinet.battery).lower()]


def app_row(app: App) -> list[object]:
    period = app.period * MICROSECONDS_PER_TICK
    cost = app.cost * MICROSECONDS_PER_TICK
    return [app.id, period, cost, app.ram, app.tx, app.bay, app.wires, str(app.critical).lower()]
