//! The objectives of SMT-LIB scripts, and what is answered after a command that is not understood.

use std::fs;

use super::*;

const NAMES: &str =
    "(declare-const i Int) (declare-const j Int) (declare-const x Real) (declare-const y Real)
    (declare-fun f (Real) Real) (declare-fun g (Int) Int) (declare-const v (_ BitVec 8))";
const UNDEFINED: &str = "(interval (* (- 1) oo) oo)";

fn run(script: &str, flags: &[&str]) -> Output {
    solve(
        &format!("{NAMES} {script}"),
        "smt2",
        &[flags, &["--time-limit", "60", "--device", "cpu"]].concat(),
    )
}

/// What `get-objectives` says of each objective, with the label `o`.
fn optima(script: &str) -> Vec<String> {
    let responses = answer(run(&format!("{script} (check-sat) (get-objectives)"), &[]));
    responses
        .lines()
        .filter_map(|line| Some(line.strip_prefix(" (o ")?.strip_suffix(')')?.to_owned()))
        .collect()
}

/// The responses to `check-sat`.
fn verdicts(script: &str) -> String {
    let responses = String::from_utf8(run(script, &[]).stdout).unwrap();
    responses
        .lines()
        .filter(|line| ["sat", "unsat", "unknown"].contains(line))
        .collect::<Vec<_>>()
        .join(" ")
}

/// Terms over `x` and over `y` that only a lemma makes equal if those are, after their
/// declarations.
const TWINS: [[&str; 3]; 5] = [
    ["", "(f x)", "(f y)"],
    [
        "(declare-const a (Array Real Real))",
        "(select a x)",
        "(select a y)",
    ],
    [
        "(declare-const a (Array Real Real))",
        "(select (store a 9.0 1.0) x)",
        "(select a y)",
    ],
    [
        "(declare-datatype B ((box (item Real)))) (declare-fun h (B) Real)",
        "(h (box x))",
        "(h (box y))",
    ],
    [
        "(declare-fun h ((Set Real)) Real)",
        "(h (set.singleton x))",
        "(h (set.singleton y))",
    ],
];

#[test]
fn a_limit_holds_under_every_theory() {
    for [names, own, other] in TWINS {
        let gap = format!("(* 1000000 (- {own} {other}))");
        let cases = [
            (format!("(assert (<= x y x 5)) (assert (< {gap} 1))"), "0.0"),
            ("(assert (<= x y x 5))".to_owned(), "0.0"),
            (
                format!("(assert (<= x y 5)) (assert (< {gap} 1))"),
                "(+ 1.0 (* (- 1.0) epsilon))",
            ),
            (format!("(assert (<= x y 5)) (assert (<= {gap} 1))"), "1.0"),
            ("(assert (<= x y 5))".to_owned(), "oo"),
        ];
        for (assertions, expected) in cases {
            let script = format!("{names} {assertions} (maximize {gap} :id o)");
            assert_eq!(optima(&script), [expected], "{script}");
        }
    }
}

#[test]
fn a_limit_holds_where_numbers_are_more_than_names() {
    let many: String = (1..=120)
        .map(|at| format!("(assert (= (g {at}) {at}))"))
        .collect();
    assert_eq!(
        optima(&format!("{many} (assert (= (g i) 0)) (maximize i :id o)")),
        ["oo"]
    );
    assert_eq!(
        optima("(assert (<= i j i)) (assert (<= (g j) 1000)) (maximize (g i) :id o)"),
        ["1000"]
    );
    assert_eq!(
        optima("(assert (< (- x (to_int x)) 0.5)) (assert (< x 4)) (minimize (- x) :id o)"),
        ["(+ (- (/ 7.0 2.0)) epsilon)"]
    );
    // The relaxations of these are unbounded, and the scripts are not.
    let filtered = "(set.filter (lambda ((e Int)) (> e i)) (set.singleton 5))";
    for assertions in [
        "(assert (<= 0 i)) (assert (<= (* i i) 16))".to_owned(),
        format!("(assert (= (set.card {filtered}) 1))"),
        "(declare-const s (Set Int)) (assert (set.subset s (set.range 1 4))) (assert (= i (set.card s)))".to_owned(),
    ] {
        let optima = optima(&format!("{assertions} (maximize i :id o)"));
        assert!(optima[0] == "4" || optima[0].starts_with("(interval"), "{assertions}: {optima:?}");
    }
}

#[test]
fn objectives_are_taken_in_turn_or_each_on_its_own() {
    let same = "(assert (<= x y x))";
    let below_one = "(+ 1.0 (* (- 1.0) epsilon))";
    let cases = [
        (
            "(assert (<= 2 i 9)) (minimize i :id o) (maximize i :id o)".to_owned(),
            ["2", "2"],
            ["2", "9"],
        ),
        (
            format!("{same} (maximize (- (f x) (f y)) :id o) (maximize i :id o)"),
            ["0.0", "oo"],
            ["0.0", "oo"],
        ),
        (
            format!("{same} (assert (< i 3)) (maximize i :id o) (maximize (- (f x) (f y)) :id o)"),
            ["2", "0.0"],
            ["2", "0.0"],
        ),
        (
            "(assert (< 0 x i 2)) (maximize i :id o) (maximize x :id o)".to_owned(),
            ["1", below_one],
            ["1", below_one],
        ),
        (
            "(assert (< 0 x i 2)) (maximize x :id o) (maximize i :id o)".to_owned(),
            [below_one, UNDEFINED],
            [below_one, "1"],
        ),
        (
            "(assert (< j 2)) (maximize i :id o) (maximize j :id o)".to_owned(),
            ["oo", UNDEFINED],
            ["oo", "1"],
        ),
        (
            "(assert (<= 0 i 5)) (maximize i :id o) (assert-soft (< i 2) :weight 3 :id o)"
                .to_owned(),
            ["5", "3"],
            ["5", "0"],
        ),
    ];
    for (script, in_turn, on_its_own) in cases {
        assert_eq!(optima(&script), in_turn, "{script}");
        assert_eq!(
            optima(&format!("(set-option :opt.priority box) {script}")),
            on_its_own,
            "{script}"
        );
    }
}

#[test]
fn a_certificate_of_boxed_objectives_claims_only_the_first() {
    let folder = tempfile::tempdir().unwrap();
    let [script, proof] =
        ["script.smt2", "proof"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    let text =
        "(set-option :opt.priority box) (assert (<= 2 i 9)) (minimize i) (maximize i) (check-sat)";
    fs::write(&script, format!("{NAMES} {text}")).unwrap();
    let result = report(solve_file(
        script.as_ref(),
        &["--certificate", &proof, "--json"],
    ));
    assert_eq!(
        [
            &result["status"],
            &result["objectives"][0],
            &result["objectives"][1]
        ],
        ["optimal", "2", "9"]
    );
    let verdict = answer(feed(spawn(&["check", &script, &proof]), ""));
    assert!(
        verdict.contains("feasible") && !verdict.contains("optimal"),
        "{verdict}"
    );
}

#[test]
fn a_bit_vector_may_be_signed() {
    let range = "(assert (bvsle #xfb v)) (assert (bvsle v #x05))";
    for (objective, expected) in [
        ("minimize v :signed", "(- 5)"),
        ("maximize v :signed true", "5"),
        ("maximize v :signed false", "255"),
        ("minimize v", "0"),
    ] {
        assert_eq!(
            optima(&format!("{range} ({objective} :id o)")),
            [expected],
            "{objective}"
        );
    }
    let responses = answer(run(
        &format!("{range} (minimize v :signed) (check-sat) (get-value (v))"),
        &[],
    ));
    assert_eq!(responses, "sat\n((v #b11111011))\n");
}

#[test]
fn no_model_is_given_once_a_part_of_the_question_is_lost() {
    let two = "(minimize i) (maximize j)";
    for lost in [
        "(minimize i :lower 3)",
        "(maximize i :upper 3)",
        "(minimize i j)",
        "(minimize i :id)",
        "(minimize v :signed maybe)",
        "(minmax i j)",
        "(assert-soft (> i 3) :wieght 2)",
        "(assert-soft (> i 3) :weight)",
        "(assert-soft (> i 3) :weight 2 :weight 3)",
        "(assert-soft (> i 3) :weight 2 :dweight 3.5)",
        "(assert-soft (> i 3) 2)",
        "((assert false))",
        "(define-fun-rec r ((n Int)) Int (+ (r n) 1))",
        "(define-objective o OBJECTIVE_MIN i)",
        &format!("(set-option :opt.priority pareto) {two}"),
        &format!("(set-option :config opt.priority=box) {two}"),
    ] {
        let script = format!("(assert (<= 0 i j 5)) {lost} (check-sat) (assert false) (check-sat)");
        assert_eq!(verdicts(&script), "unknown unsat", "{lost}");
    }
    let replaced = "(set-option :opt.priority pareto) (set-option :opt.priority lex)";
    assert_eq!(
        verdicts(&format!(
            "(assert (<= 0 i j 5)) {replaced} {two} (check-sat)"
        )),
        "sat"
    );
}

#[test]
fn a_warning_names_what_withholds_the_result() {
    for (lost, cause) in [
        ("(minimize i :lower 3)", "`:lower`"),
        ("(set-option :opt.priority pareto)", "pareto`"),
    ] {
        let output = run(
            &format!("(assert (<= 0 i j 5)) {lost} (minimize i) (maximize j) (check-sat)"),
            &["--json"],
        );
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(&format!("{cause} is not supported")),
            "{output:?}"
        );
        assert_eq!(report(output)["status"], "unknown");
    }
}

#[test]
fn a_certificate_bounds_no_objective_that_was_lost() {
    let folder = tempfile::tempdir().unwrap();
    let [script, proof] =
        ["script.smt2", "proof"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    let text =
        "(assert (<= 0 i 9)) (assert (<= 777 j)) (minimize i :lower 3) (minimize j) (check-sat)";
    fs::write(&script, format!("{NAMES} {text}")).unwrap();
    answer(solve_file(script.as_ref(), &["--certificate", &proof]));
    let verdict = answer(feed(spawn(&["check", &script, &proof]), ""));
    assert!(!verdict.contains("777"), "{verdict}");
}

#[test]
fn nothing_is_answered_while_the_levels_are_wrong() {
    assert_eq!(
        verdicts("(push) (assert false) (pop 2) (check-sat) (reset-assertions) (check-sat)"),
        "unknown sat"
    );
    assert_eq!(
        verdicts("(push) (assert false) (push one) (pop) (check-sat)"),
        "unknown"
    );
}

#[test]
fn an_earlier_answer_does_not_pass_for_a_later_one() {
    let quantified = "(forall ((n Int)) (< n i))";
    for failing in [
        format!("(assert {quantified})"),
        format!("(check-sat-assuming ({quantified}))"),
    ] {
        let responses = answer(run(&format!("(check-sat) {failing} (get-value (i))"), &[]));
        assert!(responses.contains("there is no model"), "{responses}");
    }
    let result = report(run(
        &format!("(check-sat) (check-sat-assuming ({quantified}))"),
        &["--json"],
    ));
    assert_eq!(result["status"], "unknown");
}

#[test]
fn an_overloaded_name_takes_the_meaning_that_fits() {
    assert_eq!(
        verdicts("(declare-fun g (Real) Int) (assert (distinct (g 1) (g 1.0))) (check-sat)"),
        "sat"
    );
    let unsupported = "(define-fun f ((n Int)) Real (ite (exists ((m Int)) (< m n)) 1.0 0.0))";
    assert_eq!(
        verdicts(&format!("{unsupported} (assert (= (f 1) 7.0)) (check-sat)")),
        "unknown"
    );
}
