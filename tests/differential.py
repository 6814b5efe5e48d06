"""Compares `longeron solve` with Z3 on seeded random SMT-LIB scripts, and drives it through pySMT.

    pip install z3-solver pysmt
    python tests/differential.py target/debug/longeron [SCRIPTS [FIRST_SEED]]

It fails on a different answer or optimum, on a rejected certificate, and if more than 3% are left `unknown`.
"""

import importlib
import json
import random
import subprocess
import sys
import tempfile
from fractions import Fraction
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
# The mixtures of theories, of which a certificate covers the first six.
MIXTURES = ["integers", "reals", "integers reals mixed", "functions", "integers functions shared", "integers arrays"]
MIXTURES += ["words", "flags", "integers data", "integers sets", "integers sizes"]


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


def compare(solver: str, seed: int, folder: Path) -> str:
    rng = random.Random(seed)
    theories = MIXTURES[seed % len(MIXTURES)].split()
    text = DECLARATIONS + "".join(
        f"(declare-const {name.lower()}{at} {sort})" for name, sort in SORTS.items() for at in range(3)
    )
    text += "".join(f"\n(assert {term(rng, theories, 'Bool', rng.randint(1, 4))})" for _ in range(rng.randint(2, 14)))
    objective = (
        term(rng, theories, "Int", 2) if "integers" in theories and "reals" not in theories and seed % 3 == 0 else ""
    )
    if objective:
        text += f"\n(declare-const goal Int) (assert (= goal {objective})) (assert (<= (- 20) goal))"
    reference = z3.Solver()
    reference.set(timeout=10_000)
    reference.from_string(sets_for_z3(SMALL if "sizes" in theories else "Int") + text.replace("set.", "my."))
    expected = str(reference.check())

    script, proof = folder / "script.smt2", folder / "proof"
    script.write_text(text + "\n(minimize goal)" * bool(objective) + "\n(check-sat)\n")
    certifies = seed % len(MIXTURES) < 6 and rng.random() < 0.5
    command = [solver, "solve", str(script), "--json", "--time-limit", "3", "--threads", str(rng.randint(1, 3))]
    run = subprocess.run(
        command + ["--certificate", str(proof)] * certifies, capture_output=True, text=True, check=False
    )
    if run.returncode:
        return f"exit {run.returncode}: {run.stderr}"
    result = json.loads(run.stdout)
    if result["status"] in ("unknown", "feasible") or expected == "unknown":
        return "unknown"
    if (result["status"] == "infeasible") != (expected == "unsat"):
        return f"{result['status']}, but Z3 says {expected}"
    if objective and expected == "sat":
        goal, optimum = z3.Int("goal"), int(Fraction(result["objective"]))
        if reference.check(goal < optimum) == z3.sat or reference.check(goal == optimum) == z3.unsat:
            return f"{optimum} is not the optimum"
    check = (
        subprocess.run([solver, "check", script, proof], capture_output=True, text=True, check=False)
        if certifies
        else None
    )
    return f"the certificate: {check.stdout}{check.stderr}" if check and result["status"] not in check.stdout else "ok"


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
