"""birds:SIGHTINGS:WANTED:SEED is the smallest square that holds WANTED sightings of one species."""

from pathlib import Path
from random import Random
from typing import NamedTuple

from comparison.problem import Result, require, write_csv, write_model
from comparison.tables.smtlib import member, script


class Sighting(NamedTuple):
    id: int
    species: int
    x: int
    y: int


class Birds:
    maximises: bool = False

    def __init__(self, sightings: int, wanted: int, seed: int) -> None:
        random = Random(seed)
        self.wanted = wanted
        homes = [(random.randrange(5000, 95000), random.randrange(5000, 45000)) for _ in range(sightings // 10)]
        drawn = [random.randrange(len(homes)) for _ in range(sightings)]
        self.sightings: list[Sighting] = []
        for key, species in enumerate(drawn):
            home_x, home_y = homes[species]
            x = home_x + random.randrange(-4000, 4000)
            y = home_y + random.randrange(-4000, 4000)
            self.sightings.append(Sighting(key, species, x, y))

    def write(self, folder: Path) -> Path:
        write_csv(folder / "sightings.csv", Sighting._fields, self.sightings)
        seen = "; ".join(["sighting{?; kind; ?; ?}"] * self.wanted)
        return write_model(
            folder,
            f"""\
entity sighting {{ id: int; species: int; x: int; y: int }};
var sightings = load sighting "sightings.csv";
var kind: int;
var west: int;
var south: int;
var side: int;
var seen = [{seen}];

forall s in seen:
  s in sightings and west <= s.x and s.x <= west + side and south <= s.y and s.y <= south + side;
forall i in 1 to {self.wanted - 1}: seen[i - 1].id < seen[i].id;
min side;
""",
        )

    def verify(self, result: Result) -> int:
        ids = {int(result["values"][f"seen[{index}].id"]) for index in range(self.wanted)}
        require(all(0 <= key < len(self.sightings) for key in ids), "membership")
        require(len(ids) == self.wanted, "distinctness")
        seen = [self.sightings[key] for key in ids]
        require(len({sighting.species for sighting in seen}) == 1, "species")
        width = max(sighting.x for sighting in seen) - min(sighting.x for sighting in seen)
        height = max(sighting.y for sighting in seen) - min(sighting.y for sighting in seen)
        side = int(result["values"]["side"])
        require(max(width, height) <= side, "square")
        return side

    def smtlib(self) -> str:
        """Sighting `k` has the id `ik`, and is at `xk` and `yk`."""
        seen = range(self.wanted)
        assertions = [member([f"i{k}", "kind", f"x{k}", f"y{k}"], self.sightings) for k in seen]
        assertions += [f"(and (<= west x{k} (+ west side)) (<= south y{k} (+ south side)))" for k in seen]
        assertions += [f"(< i{k - 1} i{k})" for k in seen[1:]]
        names = ["kind", "west", "south", "side", *(f"{column}{k}" for column in "ixy" for k in seen)]
        return script(names, assertions, "(minimize side)")
