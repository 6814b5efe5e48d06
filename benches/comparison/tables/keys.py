"""keys:PAYSLIPS:EMPLOYEES:SEED is test data that meets a unique foreign key."""

from pathlib import Path
from random import Random
from typing import NamedTuple

from comparison.problem import Result, require, write_csv, write_model
from comparison.tables.smtlib import apply, member, script

MODEL: str = """\
entity employee { id: int; grade: int };
entity payslip { employee: int; grade: int };
var employees = load employee "employees.csv";
var payslips = load payslip "payslips.csv";

forall p in payslips: % exists e in employees: e.id = p.employee and e.grade = p.grade;
distinct([p.employee for p in payslips]);
"""


class Employee(NamedTuple):
    id: int
    grade: int


class Keys:
    maximises: bool = False

    def __init__(self, payslips: int, employees: int, seed: int) -> None:
        random = Random(seed)
        ids = random.sample(range(10 * employees), employees)
        self.employees = [Employee(key, random.randrange(20)) for key in ids]
        self.grades = [employee.grade for employee in random.sample(self.employees, payslips)]

    def write(self, folder: Path) -> Path:
        write_csv(folder / "employees.csv", Employee._fields, self.employees)
        write_csv(folder / "payslips.csv", ["employee", "grade"], (("?", grade) for grade in self.grades))
        return write_model(folder, MODEL)

    def verify(self, result: Result) -> int:
        ids = [int(result["values"][f"payslips[{payslip}].employee"]) for payslip in range(len(self.grades))]
        require(set(map(Employee, ids, self.grades)) <= set(self.employees), "membership")
        require(len(set(ids)) == len(ids), "distinctness")
        return 0

    def smtlib(self) -> str:
        names = [f"e{payslip}" for payslip in range(len(self.grades))]
        assertions = [
            member([name], ([employee.id] for employee in self.employees if employee.grade == grade))
            for name, grade in zip(names, self.grades, strict=True)
        ]
        return script(names, [*assertions, apply("distinct", names)])
