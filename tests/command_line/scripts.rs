//! SMT-LIB scripts, and uninterpreted functions in the modelling language. `tests/differential.py`
//! has the random ones.

use std::fs;
use std::io::{BufRead, BufReader};

use super::*;

/// With white space made plain.
fn responses(script: &str) -> String {
    answer(solve(script, "smt2", &["--time-limit", "60"]))
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
}

const INTEGERS: &str =
    "(declare-const x Int) (declare-const y Int) (declare-const z Int) (declare-fun f (Int) Int)";

#[test]
fn the_theories_classic_examples() {
    let cases = [
        // Arithmetic implies only a disjunction of equalities.
        (
            "(assert (<= 1 x 2)) (assert (distinct (f x) (f 1))) (assert (distinct (f x) (f 2)))",
            "unsat",
        ),
        (
            "(assert (<= 1 x 3)) (assert (distinct (f x) (f 1) (f 2)))",
            "sat ((x 3))",
        ),
        (
            "(assert (= (f (f (f x))) x)) (assert (= (f (f (f (f (f x))))) x)) (assert (distinct (f x) x))",
            "unsat",
        ),
        (
            "(assert (distinct (f (- (f x) (f y))) (f z))) (assert (<= x y)) (assert (<= (+ y z) x)) (assert (<= 0 z))",
            "unsat",
        ),
        ("(assert (<= 1 (- (* 3 x) (* 3 y)) 2))", "unsat"),
        (
            "(assert (<= 0 (- (* 7000000000 x) (* 5000000001 y)) 9999)) (assert (<= 1 (- (* 7000000001 x) (* 5000000000 y)) 10000))",
            "unsat",
        ),
        (
            "(assert (or (and (= x 4) (= y 1)) (and (= x 9) (= y 1)) (and (= x 6) (= y 2)))) (assert (< 4 (* 1 x) (+ y 7)))",
            "sat ((x 6))",
        ),
        (
            "(assert (or (= x 4) (and (= x 4) (> y 0)) (= x 5))) (assert (> y 0)) (assert (< x 5))",
            "sat ((x 4))",
        ),
        (
            "(assert (= (div x (- 2)) 4)) (assert (= (mod x (- 2)) 1))",
            "sat ((x (- 7)))",
        ),
        (
            "(assert (= (div y 0) x 5)) (assert (= (mod y 0) 9))",
            "sat ((x 5))",
        ),
        (
            "(declare-const a (Array Int Int)) (assert (distinct (store a x (select a x)) a))",
            "unsat",
        ),
        (
            "(declare-const a (Array Int Int)) (assert (= (select (store (store a 1 2) x 3) 1) 3))",
            "sat ((x 1))",
        ),
        (
            "(declare-const a Real) (assert (< 0 a 0.0000000000000000000001)) (assert (= x (to_int (- a))))",
            "sat ((x (- 1)))",
        ),
        (
            "(declare-const b (_ BitVec 16)) (assert (= (bvmul b b) #x0019)) (assert (bvult b #x0009)) (assert (= x (bv2nat b)))",
            "sat ((x 5))",
        ),
        (
            "(declare-datatype L (par (T) ((nil) (cons (hd T) (tl (L T)))))) (declare-const l (L Int)) (assert (= l (cons x (cons y l))))",
            "unsat",
        ),
        ("(assert (= (set.card (set.range 3 x)) 4))", "sat ((x 6))"),
        (
            "(assert (= (set.map (lambda ((e Int)) (* 2 e)) (set.singleton x)) (set.filter (lambda ((e Int)) (> e 7)) (set.range 5 8))))",
            "sat ((x 4))",
        ),
        (
            "(declare-const s (Set Bool)) (assert (> (set.card s) 2))",
            "unsat",
        ),
        (
            "(declare-const c Unicode) (assert (char.is_digit c)) (assert (char.<= (_ Char 57) c)) (assert (= x (char.to_int c)))",
            "sat ((x 57))",
        ),
    ];
    for (text, expected) in cases {
        let question = if expected == "unsat" {
            ""
        } else {
            "(get-value (x))"
        };
        assert_eq!(
            responses(&format!("{INTEGERS} {text} (check-sat) {question}")),
            expected,
            "{text}"
        );
    }
}

#[test]
fn objectives_cores_and_levels() {
    let cases = [
        (
            "(assert (< x 4)) (assert (< y x)) (maximize x) (maximize y) (check-sat) (get-objectives)",
            "sat (objectives (x 3) (y 2) )",
        ),
        (
            "(assert (or (> x 4) (< y x))) (maximize x) (check-sat) (get-objectives)",
            "sat (objectives (x oo) )",
        ),
        (
            "(declare-const r Real) (assert (or (> r 2) (>= r 3))) (minimize r) (check-sat) (get-objectives)",
            "sat (objectives (r (+ 2.0 epsilon)) )",
        ),
        (
            "(assert-soft (> x 1) :weight 2 :id a) (assert-soft (< x 0) :weight 3 :id a) (check-sat) (get-objectives)",
            "sat (objectives (a 2) )",
        ),
        (
            "(assert (! (> x 0) :named a)) (assert (! (> y 0) :named b)) (assert (! (< x 0) :named c)) (check-sat) (get-unsat-core)",
            "unsat (a c)",
        ),
        (
            "(declare-const p Bool) (declare-const q Bool) (assert p) (check-sat-assuming (q (not p))) (get-unsat-assumptions)",
            "unsat ((not p))",
        ),
        (
            "(push 2) (declare-const w Int) (assert (< w w)) (check-sat) (pop 2) (declare-const w Bool) (assert w) (check-sat)",
            "unsat sat",
        ),
        (
            "(assert false) (reset) (declare-const x Bool) (assert x) (check-sat) (get-model)",
            "sat ( (define-fun x () Bool true) )",
        ),
    ];
    for (text, expected) in cases {
        assert_eq!(responses(&format!("{INTEGERS} {text}")), expected, "{text}");
    }
}

#[test]
fn what_is_not_understood_is_never_guessed() {
    let quantified = responses(&format!(
        "{INTEGERS} (assert (forall ((w Int)) (< w x))) (check-sat) (assert false) (check-sat)"
    ));
    assert!(
        quantified.starts_with("(error")
            && quantified.ends_with("quantifier is not supported\") unknown unsat"),
        "{quantified}"
    );
    assert_ne!(
        responses(&format!("{INTEGERS} (assert (= (* x x) 2)) (check-sat)")),
        "sat"
    );
    for (text, place) in [
        (
            "(assert (< x true 1))\n(assert (= x w))\n(check-sat)",
            "<stdin>:2:14",
        ),
        ("\n(assert (< x", "<stdin>:2:1"),
    ] {
        let output = solve(&format!("{INTEGERS} {text}"), "smt2", &[]);
        assert!(
            output.status.code() == Some(2)
                && String::from_utf8_lossy(&output.stderr).contains(place),
            "{output:?}"
        );
        assert!(
            !String::from_utf8_lossy(&output.stdout)
                .lines()
                .any(|line| line == "sat")
        );
    }
}

#[test]
fn a_chain_of_diamonds_needs_no_enumeration() {
    let link = |at: usize, end: &str| {
        let names = format!(
            "(declare-const x{} U) (declare-const y{at} U) (declare-const z{at} U)",
            at + 1
        );
        format!(
            "{names} (assert (or (and (= x{at} y{at}) (= y{at} x{0})) (and (= x{at} z{at}) (= {end}{at} x{0}))))",
            at + 1
        )
    };
    for (broken, expected) in [(80, "unsat"), (40, "sat")] {
        let links: String = (0..80)
            .map(|at| link(at, if at == broken { "y" } else { "z" }))
            .collect();
        let script = format!(
            "(declare-sort U 0) (declare-const x0 U) {links} (assert (distinct x0 x80)) (check-sat)"
        );
        assert_eq!(responses(&script), expected);
    }
}

#[test]
fn deep_terms_do_not_overflow_the_stack() {
    let nest = |open: &str, inner: &str| open.repeat(200_000) + inner + &")".repeat(200_000);
    let sum = nest("(+ 1 ", "x");
    let formula = nest("(not ", &nest("(let ((y (+ y 1))) ", "(= y 0)"));
    assert_eq!(
        responses(&format!(
            "{INTEGERS} (assert (= y {sum})) (assert {formula}) (check-sat) (get-value (x))"
        )),
        "sat ((x (- 400000)))"
    );
}

#[test]
fn a_pipe_gets_each_response_before_it_sends_more() {
    let mut child = spawn(&["solve", "-", "--format", "smt2"]);
    let mut input = child.stdin.take().unwrap();
    let mut output = BufReader::new(child.stdout.take().unwrap()).lines();
    let dialogue = [
        ("(set-option :print-success true)", "success"),
        ("(declare-const |a b| Bool)", "success"),
        ("(check-sat-assuming (|a b|))", "sat"),
    ];
    for (command, response) in dialogue.into_iter().chain([
        ("(get-value (|a b|))", "((|a b| true))"),
        ("(exit)", "success"),
    ]) {
        input.write_all(command.as_bytes()).unwrap();
        assert_eq!(output.next().unwrap().unwrap(), response);
    }
    assert!(child.wait().unwrap().success());
}

#[test]
fn certificates_cover_functions_and_arrays_and_are_refused_for_the_rest() {
    let folder = tempfile::tempdir().unwrap();
    let [script, proof] =
        ["script.smt2", "proof"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored");
    let text = fs::read_to_string(stored.join("swap.smt2")).unwrap();
    let check = || feed(spawn(&["check", &script, &proof]), "");
    fs::write(&script, &text).unwrap();
    fs::copy(stored.join("swap.longeron-1.vipr"), &proof).unwrap();
    assert!(answer(check()).contains("infeasible"));
    assert_eq!(
        answer(solve_file(
            script.as_ref(),
            &["--certificate", &proof, "--threads", "1"]
        )),
        "unsat\n"
    );
    let valid = fs::read_to_string(&proof).unwrap();
    assert!(answer(check()).contains("infeasible"));
    let (before, after) = valid.split_once("{ congruence ").unwrap();
    fs::write(
        &proof,
        format!(
            "{before}{{ congruence 0 }}{}",
            after.split_once('}').unwrap().1
        ),
    )
    .unwrap();
    assert!(String::from_utf8_lossy(&check().stdout).contains("do not contradict"));
    fs::write(&proof, valid).unwrap();
    fs::write(
        &script,
        text.replace("(assert (= i k))", "(assert (= i j))"),
    )
    .unwrap();
    assert_eq!(check().status.code(), Some(1));
    let words = "(declare-const b (_ BitVec 4)) (assert (bvult b #x3)) (check-sat)";
    assert!(complaint(solve(words, "smt2", &["--certificate", &proof])).contains("bit-vectors"));
}

#[test]
fn the_modelling_language_has_functions_too() {
    let model = "var f(int): bounded 0 to 9; var x: int; 1 <= x and x <= 3; f(x) != f(1); f(2) = f(x) + 1; max f(x) + f(1);";
    let result = report(solve(model, "imt", &["--json"]));
    assert_eq!(
        [
            &result["objective"],
            &result["values"]["x"],
            &result["values"]["f(1)"]
        ],
        ["17", "3", "9"]
    );
    assert_eq!(
        report(solve(
            &model.replace("x <= 3", "x <= 2"),
            "imt",
            &["--json"]
        ))["status"],
        "infeasible"
    );
    assert!(
        complaint(solve("var f(int): int; f(1, 2) = 0;", "imt", &[])).contains("expected `f(int)`")
    );
}
