"""Compares `longeron solve` with Z3 on seeded random SMT-LIB scripts, and drives it through pySMT.

    pip install z3-solver pysmt
    python tests/differential.py target/debug/longeron [SCRIPTS [FIRST_SEED]]

It fails on a different answer, on an optimum, limit or interval that Z3 refutes, on a rejected certificate, and if more
than 3% are left `unknown`. Z3 only decides formulas here: its own optimiser is not used.
"""

import importlib
import random
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

z3: Any = importlib.import_module("z3")

WORD, SMALL = "(_ BitVec 9)", "(_ BitVec 2)"
ARRAY, FLAGS, SET, TINY = "(Array Int Int)", f"(Array {SMALL} Bool)", "(Set Int)", f"(Set {SMALL})"
DECLARATIONS = """(declare-sort U 0)
(declare-datatypes ((Colour 0) (Chain 0)) (((red) (green) (mix (dark Bool))) ((end) (link (head Int) (tail Chain)))))
(declare-fun f (Int) Int) (declare-fun g (U U) U) (declare-fun h (U) Int) (declare-fun k (Int) U)
(declare-fun p (U Bool) Bool) (declare-fun r (Real) Real) (declare-fun w ((Array Int Int)) Int)
"""
# For each theory, patterns by sort. A sort's name in braces is a subterm.
THEORIES: dict[str, dict[str, list[str]]] = {
    "integers": {
        "Bool": ["(<= {Int} {Int})", "(< {Int} {Int})", "(= {Int} {Int})", "(distinct {Int} {Int} {Int})"],
        "Int": [
            "(+ {Int} {Int})",
            "(- {Int} {Int})",
            "(* 3 {Int})",
            "(div {Int} (- 3))",
            "(mod {Int} 4)",
            "(abs {Int})",
        ],
    },
    "reals": {
        "Bool": ["(<= {Real} {Real})", "(< {Real} {Real})", "(> {Real} {Real})", "(= {Real} {Real})"],
        "Real": ["(+ {Real} {Real})", "(- {Real} {Real})", "(* 2.5 {Real})", "(/ {Real} 3.0)"],
    },
    "mixed": {"Bool": ["(is_int {Real})"], "Int": ["(to_int {Real})"], "Real": ["(to_real {Int})", "(r {Real})"]},
    # For what is added to the assertions that `blocks` makes.
    "blocks": {
        "Bool": ["(< {Real} {Real})"],
        "Real": ["(+ {Real} {Real})", "(- {Real} {Real})", "(r {Real})", "(to_real {Int})"],
    },
    "functions": {"Bool": ["(= {U} {U})", "(distinct {U} {U} {U})", "(p {U} {Bool})"], "U": ["(g {U} {U})"]},
    "shared": {"Int": ["(f {Int})", "(h {U})"], "U": ["(k {Int})"]},
    "arrays": {
        "Bool": ["(= {Array} {Array})"],
        "Int": ["(select {Array} {Int})", "(select {Array} {Int})", "(w {Array})"],
        "Array": ["(store {Array} {Int} {Int})", "(store {Array} {Int} {Int})", f"((as const {ARRAY}) 1)"],
    },
    "words": {
        "Bool": [f"({name} {{Word}} {{Word}})" for name in ("=", "=", "bvult", "bvsle", "bvuge", "bvsgt")],
        "Word": [
            f"(bv{name} {{Word}} {{Word}})"
            for name in (
                "add",
                "sub",
                "mul",
                "udiv",
                "urem",
                "sdiv",
                "srem",
                "smod",
                "shl",
                "lshr",
                "ashr",
                "xnor",
                "nor",
            )
        ]
        + ["(bvneg {Word})", "((_ rotate_left 2) {Word})", "((_ sign_extend 4) ((_ extract 6 2) {Word}))"]
        + ["(concat ((_ extract 3 0) {Word}) ((_ extract 8 4) {Word}))"],
    },
    "flags": {
        "Bool": ["(select {Flags} {Small})", "(distinct {Flags} {Flags})", "(= {Small} {Small})"],
        "Flags": ["(store {Flags} {Small} {Bool})"],
        "Small": ["(bvadd {Small} {Small})"],
    },
    "data": {
        "Bool": [
            "(= {Chain} {Chain})",
            "((_ is link) {Chain})",
            "(distinct {Colour} {Colour} {Colour})",
            "(dark {Colour})",
        ],
        "Int": ["(head {Chain})"],
        "Chain": ["end", "(link {Int} {Chain})", "(tail {Chain})", "(match {Chain} ((end end) ((link x rest) rest)))"],
        "Colour": ["red", "(mix {Bool})"],
    },
    "sets": {
        "Bool": ["(set.member {Int} {Set})", "(= {Set} {Set})", "(set.subset {Set} {Set})"],
        "Set": [f"(set.{name} {{Set}} {{Set}})" for name in ("union", "inter", "minus")] + ["(set.singleton {Int})"],
    },
    "sizes": {
        "Bool": ["(set.member {Small} {Tiny})", "(= {Tiny} {Tiny})"],
        "Int": ["(set.card {Tiny})", "(set.card {Tiny})"],
        "Tiny": [f"(set.{name} {{Tiny}} {{Tiny}})" for name in ("union", "inter", "minus")]
        + ["(set.singleton {Small})"],
    },
}
LOGIC = ["(and {Bool} {Bool})", "(or {Bool} {Bool})", "(not {Bool})", "(xor {Bool} {Bool})", "(=> {Bool} {Bool})"]
LOGIC += ["((_ pbge 3 2 1 2) {Bool} {Bool} {Bool})"]
SORTS = {"Word": WORD, "Small": SMALL, "Array": ARRAY, "Flags": FLAGS, "Set": SET, "Tiny": TINY}
SORTS |= {name: name for name in ("Bool", "Int", "Real", "U", "Chain", "Colour")}
CERTIFIED = ["integers", "reals", "integers reals mixed", "functions", "integers functions shared", "integers arrays"]
CERTIFIED += ["blocks", "blocks reals", "blocks integers reals mixed shared arrays"]
MIXTURES = [*CERTIFIED, "words", "flags", "integers data", "integers sets", "integers sizes"]
MIXTURES += ["blocks integers reals mixed data sets"]
# A limit must be approached this closely, and an unbounded objective must pass this.
NEAR, FAR = "0.000000000000000000001", "1000000000000000000000"
INFINITIES = ("oo", "(* (- 1) oo)")


@dataclass
class Objective:
    command: str
    value: str
    is_maximum: bool

    def beats(self, limit: str) -> str:
        return f"({'>' if self.is_maximum else '<'} {self.value} {limit})"

    def reaches(self, limit: str) -> str:
        return f"({'>=' if self.is_maximum else '<='} {self.value} {limit})"


def sets_for_z3(element: str) -> str:
    """Z3's sets are arrays, with other names."""
    whole = f"(Set {element})"
    text = f"(define-fun set.member ((x {element}) (s {whole})) Bool (select s x))"
    text += f"(define-fun set.singleton ((x {element})) {whole} (store ((as const {whole}) false) x true))"
    for ours, theirs in (("union", "union"), ("inter", "intersection"), ("minus", "setminus")):
        text += f"(define-fun set.{ours} ((a {whole}) (b {whole})) {whole} ({theirs} a b))"
    text += f"(define-fun set.subset ((a {whole}) (b {whole})) Bool (subset a b))"
    members = " ".join(f"(ite (select s (_ bv{at} 2)) 1 0)" for at in range(4))
    return (text + f"(define-fun set.card ((s {whole})) Int (+ {members}))" * (element == SMALL)).replace("set.", "my.")


def term(rng: random.Random, theories: list[str], sort: str, depth: int) -> str:
    patterns = [pattern for theory in theories for pattern in THEORIES[theory].get(sort, [])]
    if sort == "Bool" and depth > 0:
        patterns = rng.choice([patterns, patterns, LOGIC])
    elif depth <= 0 or not patterns or rng.random() < 0.3:
        number = rng.randrange(7)
        constants = {"Int": str(number), "Real": f"{number}.5", "Word": f"(_ bv{rng.choice([0, 1, 3, 256, 511])} 9)"}
        return constants[sort] if sort in constants and rng.random() < 0.3 else f"{sort.lower()}{rng.randrange(3)}"
    first, *parts = rng.choice(patterns * 3 + [f"(ite {{Bool}} {{{sort}}} {{{sort}}})"]).split("{")
    pieces = (part.split("}") for part in parts)
    return first + "".join(term(rng, theories, inner, depth - 1) + rest for inner, rest in pieces)


def blocks(rng: random.Random) -> list[str]:
    """Copies of some clauses. One copy may have `e + real2 <= c` for `e < c`, like a solver's margin of strictness."""
    count = rng.choice([2, 2, 3])
    parts = ["int#", "real#"] + rng.choice([[], [], ["(r real#)"], ["(f int#)"]])
    clauses = []
    for _ in range(rng.randint(1, 2)):
        clause = []
        for _ in range(rng.choice([1, 1, 2])):
            total = " ".join(rng.choice([part, part, f"(- {part})"]) for part in rng.sample(parts, 2))
            clause.append((rng.choice(["<", "<", "<="]), total, rng.randint(0, 1)))
        clauses.append(clause)
    padded = rng.randrange(2) if count == 2 else None
    formulas = [f"(<= 0 {name}{at} 1)" for name in ("int", "real") for at in range(3)]
    formulas.append(f"(= (+ {' '.join(f'int{at}' for at in range(count))}) 1)")
    for at in range(count):
        for clause in clauses:
            comparisons = [
                f"(<= (+ {total} real2) {limit})" if at == padded and name == "<" else f"({name} (+ {total}) {limit})"
                for name, total, limit in clause
            ]
            formulas.append(f"(or {' '.join(comparisons)})".replace("#", str(at)))
    if "(r real#)" in parts:
        formulas += rng.sample(["(<= real0 real1 real0)", "(< (- (r real0) (r real1)) 1)"], rng.randint(0, 2))
    return formulas


def objective(rng: random.Random, theories: list[str], label: str) -> Objective:
    sorts = [sort for sort in ("Int", "Real", "Word") if any(sort in THEORIES[theory] for theory in theories)]
    if not sorts or rng.random() < 0.15:
        wishes = [(term(rng, theories, "Bool", 2), rng.randint(1, 5)) for _ in range(3)]
        commands = "".join(f"(assert-soft {wish} :weight {weight} :id {label})" for wish, weight in wishes)
        return Objective(commands, f"(+ {' '.join(f'(ite {wish} 0 {weight})' for wish, weight in wishes)})", False)
    sort, is_maximum = rng.choice(sorts), rng.random() < 0.5
    goal = term(rng, theories, sort, 2)
    is_signed = sort == "Word" and rng.random() < 0.5
    command = f"({'maximize' if is_maximum else 'minimize'} {goal}{' :signed' * is_signed} :id {label})"
    if is_signed:
        return Objective(command, f"(- (bv2nat (bvxor {goal} (_ bv256 9))) 256)", is_maximum)
    return Objective(command, f"(bv2nat {goal})" if sort == "Word" else goal, is_maximum)


def members(text: str) -> list[str]:
    """Of a list. Anything else has none."""
    found: list[str] = []
    depth = 0
    for token in re.findall(r"\(|\)| |[^() ]+", text[1:-1] if text.startswith("(") else ""):
        if depth == 0 and token != " ":
            found.append("")
        if depth > 0 or token != " ":
            found[-1] += token
        depth += (token == "(") - (token == ")")
    return found


def consequences(goal: Objective, claim: str) -> list[tuple[str, str]]:
    """Formulas, each with what `check-sat` must say of it if a response of `get-objectives` is right."""
    parts = members(claim)
    if claim in INFINITIES:
        return [(goal.beats(FAR if goal.is_maximum else f"(- {FAR})"), "sat")]
    if "epsilon" in claim:
        near = f"({'-' if goal.is_maximum else '+'} {parts[1]} {NEAR})"
        return [(goal.reaches(parts[1]), "unsat"), (goal.beats(near), "sat")]
    value, bound = claim, claim
    if parts[:1] == ["interval"]:
        value, bound = parts[1:] if goal.is_maximum else parts[:0:-1]
    reached = [] if value in INFINITIES else [(goal.reaches(value), "sat")]
    return reached + ([] if bound in INFINITIES else [(goal.beats(bound), "unsat")])


def ask_z3(text: str, theories: list[str]) -> str:
    reference = z3.Solver()
    reference.set(timeout=10_000)
    reference.from_string(sets_for_z3(SMALL if "sizes" in theories else "Int") + text.replace("set.", "my."))
    return str(reference.check())


def judge_optima(text: str, theories: list[str], claims: list[tuple[Objective, str]], is_boxed: bool) -> str:
    for goal, claim in claims:
        for consequence, expected in consequences(goal, claim):
            found = ask_z3(f"{text}(assert {consequence})", theories)
            if found != expected:
                return "unknown" if found == "unknown" else f"{goal.command} is {claim}, but {consequence} is {found}"
        if not is_boxed and not is_attained(claim):
            break
        if not is_boxed:
            text += f"(assert {goal.reaches(claim)})"
    return "ok"


def is_attained(claim: str) -> bool:
    return not any(word in claim for word in ("oo", "epsilon", "interval"))


def assertions(rng: random.Random, theories: list[str]) -> str:
    text = DECLARATIONS + "".join(
        f"(declare-const {name.lower()}{at} {sort})" for name, sort in SORTS.items() for at in range(3)
    )
    formulas = blocks(rng) if "blocks" in theories else []
    count = 0 if theories == ["blocks"] else rng.randint(1, 3) if formulas else rng.randint(2, 14)
    formulas += [term(rng, theories, "Bool", rng.randint(1, 4)) for _ in range(count)]
    return text + "".join(f"\n(assert {each})" for each in formulas)


def compare(solver: str, seed: int, folder: Path) -> str:
    rng = random.Random(seed)
    mixture = MIXTURES[seed % len(MIXTURES)]
    theories = mixture.split()
    text = assertions(rng, theories)
    goals = [objective(rng, theories, f"goal{at}") for at in range(rng.choice([0, 0, 1, 1, 2, 3]))]
    is_boxed = rng.random() < 0.3

    script, proof = folder / "script.smt2", folder / "proof"
    commands = [f"(set-option :opt.priority {'box' if is_boxed else 'lex'})", text, *(goal.command for goal in goals)]
    script.write_text("\n".join([*commands, "(check-sat)", "(get-objectives)\n"]))
    certifies = mixture in CERTIFIED and rng.random() < 0.4
    command = [solver, "solve", str(script), "--time-limit", "3", "--threads", str(rng.randint(1, 3))]
    run = subprocess.run(
        command + ["--certificate", str(proof)] * certifies, capture_output=True, text=True, check=False
    )
    if run.returncode:
        return f"exit {run.returncode}: {run.stderr}"
    answer, *lines = run.stdout.splitlines()
    expected = ask_z3(text, theories)
    if "unknown" in (answer, expected):
        return "unknown"
    if answer != expected:
        return f"{answer}, but Z3 says {expected}"
    claims = [members(line.strip())[1] for line in lines if line.startswith(" (goal")]
    if answer == "sat":
        verdict = judge_optima(text, theories, list(zip(goals, claims, strict=True)), is_boxed)
        if verdict != "ok":
            return verdict
    if certifies:
        check = subprocess.run([solver, "check", script, proof], capture_output=True, text=True, check=False)
        is_optimal = all(map(is_attained, claims)) and not (is_boxed and len(goals) > 1)
        status = "infeasible" if answer == "unsat" else "satisfied" if not goals else "optimal" if is_optimal else ""
        return "ok" if check.returncode == 0 and status in check.stdout else f"check: {check.stdout}{check.stderr}"
    # In turn, the objectives after one without an optimum have only an interval.
    decisive = claims if is_boxed else [claim for claim in claims if not is_attained(claim)][:1]
    return "unknown" if any("interval" in claim for claim in decisive) else "ok"


def drive_through_pysmt(solver: str) -> None:
    short: Any = importlib.import_module("pysmt.shortcuts")
    logic = importlib.import_module("pysmt.logics").QF_UFLIRA
    short.get_env().factory.add_generic_solver("longeron", [solver, "solve", "-", "--format", "smt2"], [logic])
    whole, part = short.Symbol("a whole", short.INT), short.Symbol("part", short.REAL)
    with short.Solver(name="longeron", logic=logic) as driven:
        driven.add_assertion(short.Equals(short.Times(short.Real(3), part), short.ToReal(whole)))
        driven.add_assertion(short.And(whole < 0, whole > -2))
        driven.push()
        driven.add_assertion(part > 0)
        assert not driven.solve()
        driven.pop()
        assert driven.solve() and driven.get_py_value(whole) == -1


def main() -> int:
    solver, count, first = sys.argv[1], int((sys.argv[2:] or ["220"])[0]), int((sys.argv[3:] or ["0"])[0])
    with tempfile.TemporaryDirectory() as folder:
        verdicts = {seed: compare(solver, seed, Path(folder)) for seed in range(first, first + count)}
    for seed, verdict in verdicts.items():
        if verdict != "ok":
            print(f"seed {seed} ({MIXTURES[seed % len(MIXTURES)]}): {verdict}")
    agreed, unknown = (list(verdicts.values()).count(verdict) for verdict in ("ok", "unknown"))
    print(f"{agreed} of {count} agree, and {unknown} are unknown")
    drive_through_pysmt(solver)
    return int(agreed + unknown < count or unknown > 0.03 * count)


if __name__ == "__main__":
    sys.exit(main())
