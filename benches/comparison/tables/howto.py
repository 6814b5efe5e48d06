"""howto:EMPLOYEES:TARGET:SEED is the smallest new bonus that lifts someone under 30 to a target income."""

from pathlib import Path
from random import Random
from typing import NamedTuple

from comparison.problem import Result, require, write_csv, write_model
from comparison.tables.smtlib import member, script


class Employee(NamedTuple):
    id: int
    age: int
    level: int

    @property
    def salary(self) -> int:
        return 32000 + 18000 * self.level + 400 * self.age


class HowTo:
    maximises: bool = False

    def __init__(self, employees: int, target: int, seed: int) -> None:
        random = Random(seed)
        self.target = target
        ages = [random.randrange(18, 66) for _ in range(employees)]
        self.employees = [Employee(key, age, random.randrange(2 if age < 30 else 3)) for key, age in enumerate(ages)]
        self.bonuses = {
            employee.id: random.randrange(employee.salary // 5) for employee in self.employees if employee.age >= 30
        }

    def write(self, folder: Path) -> Path:
        write_csv(folder / "employees.csv", Employee._fields, self.employees)
        write_csv(folder / "bonuses.csv", ["id", "amount"], self.bonuses.items())
        return write_model(
            folder,
            f"""\
entity employee {{ id: int; age: int; level: int }};
entity bonus {{ id: int; amount: int }};
var employees = load employee "employees.csv";
var bonuses = load bonus "bonuses.csv";
var who: int;
var extra: int;

extra >= 0;
% exists e in employees: e.id = who and 5 * extra <= 32000 + 18000 * e.level + 400 * e.age;

var proposed = [bonus{{who; extra}}];
var planned = % union bonuses proposed;
var paid = % select r from (% cross employees planned) where r.left.id = r.right.id;
% exists r in paid:
  r.left.age < 30 and 32000 + 18000 * r.left.level + 400 * r.left.age + r.right.amount >= {self.target};
min extra;
""",
        )

    def verify(self, result: Result) -> int:
        who = int(result["values"]["who"])
        extra = int(result["values"]["extra"])
        require(0 <= who < len(self.employees), "membership")
        employee = self.employees[who]
        require(0 <= 5 * extra <= employee.salary, "bonus")
        require(employee.age < 30 and employee.salary + extra >= self.target, "income")
        return extra

    def smtlib(self) -> str:
        """`who` has the age `a0` and level `l0`. The row of the join has the id `i`, `a1`, `l1` and the bonus `b`."""
        assertions = [
            "(>= extra 0)",
            member(["who", "a0", "l0"], self.employees),
            "(<= (* 5 extra) (+ 32000 (* 18000 l0) (* 400 a0)))",
            member(["i", "a1", "l1"], self.employees),
            member(["i", "b"], [*self.bonuses.items(), ("who", "extra")]),
            f"(and (< a1 30) (>= (+ 32000 (* 18000 l1) (* 400 a1) b) {self.target}))",
        ]
        return script(["who", "extra", "a0", "l0", "i", "a1", "l1", "b"], assertions, "(minimize extra)")
