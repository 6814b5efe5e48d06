"""The eager encoding of tables in SMT-LIB, in which a membership is a disjunction over the rows."""

from collections.abc import Iterable, Sequence


def apply(operator: str, operands: Iterable[str]) -> str:
    return f"({operator} {' '.join(operands)})"


def member(names: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def matches(row: Sequence[object]) -> str:
        return apply("and", (f"(= {name} {cell})" for name, cell in zip(names, row, strict=True)))

    return apply("or", map(matches, rows))


def script(integers: Iterable[str], assertions: Iterable[str], objective: str | None = None) -> str:
    commands = [f"(declare-const {name} Int)" for name in integers]
    commands += [f"(assert {assertion})" for assertion in assertions]
    commands += ["(check-sat)"] if objective is None else [objective, "(check-sat)", "(get-objectives)"]
    return "\n".join(commands) + "\n"
