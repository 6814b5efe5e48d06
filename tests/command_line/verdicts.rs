//! What `longeron check` says of a file: its wording, `--expect` and `--json`.

use std::fs;

use serde_json::json;
use tempfile::TempDir;

use super::*;

const STATUSES: [&str; 6] = [
    "optimal",
    "satisfied",
    "infeasible",
    "unbounded",
    "feasible",
    "unknown",
];

/// A model, with a file to check against it.
struct Case {
    folder: TempDir,
    model: String,
}

impl Case {
    fn new(model: &str, text: &str, proof: &str) -> Self {
        let case = Self {
            folder: tempfile::tempdir().unwrap(),
            model: model.to_owned(),
        };
        fs::write(case.path(model), text).unwrap();
        fs::write(case.path("proof"), proof).unwrap();
        case
    }

    /// With the file that `solve` writes for this flag.
    fn solved(model: &str, text: &str, flag: &str) -> Self {
        let case = Self::new(model, text, "");
        answer(solve_file(
            Path::new(&case.path(model)),
            &[flag, &case.path("proof"), "--device", "cpu"],
        ));
        case
    }

    fn path(&self, name: &str) -> String {
        self.folder.path().join(name).to_str().unwrap().to_owned()
    }

    fn proof(&self) -> String {
        fs::read_to_string(self.path("proof")).unwrap()
    }

    fn check(&self, flags: &[&str]) -> Output {
        feed(
            spawn(
                &[
                    &["check", &self.path(&self.model), &self.path("proof")],
                    flags,
                ]
                .concat(),
            ),
            "",
        )
    }

    fn verdict(&self) -> String {
        answer(self.check(&[]))
    }

    fn json(&self, flags: &[&str]) -> (i32, Value) {
        let output = self.check(&[flags, &["--json"]].concat());
        (
            output.status.code().unwrap(),
            serde_json::from_slice(&output.stdout).unwrap(),
        )
    }

    /// The values of `--expect` that it passes. Each other must fail with 1 and say why.
    fn meets(&self) -> Vec<&'static str> {
        let mut met = Vec::new();
        for status in STATUSES {
            let output = self.check(&["--expect", status]);
            if output.status.success() {
                met.push(status);
            } else {
                assert_eq!(output.status.code(), Some(1));
                assert!(
                    String::from_utf8_lossy(&output.stderr)
                        .contains(&format!("expected `{status}`"))
                );
            }
        }
        met
    }
}

const ABS: &str = "var x: bounded -5 to 5; x = 0; min abs(x);";

/// The auxiliary variable for `abs(x)` is 3.
const ABS_WITH_SLACK: &str = "VER 1.0 VAR 2 x _1 INT 2 0 1 OBJ min 1 1 1
CON 7 4 c0 G -5 1 0 1 c1 L 5 1 0 1 c2 G 0 1 1 1 c3 L 5 1 1 1 c4 E 0 1 0 1 c5 L 0 2 0 -1 1 -1 c6 L 0 2 0 1 1 -1
RTP range -inf 3
SOL 1 best 1 1 3
DER 0
";

const ONE: &str = "min\n obj: x\nst\n c: x = 1\ngeneral\n x\nend\n";

const ONE_BOUNDED: &str = "VER 1.0 VAR 1 x INT 1 0 OBJ min 1 0 1 CON 2 1 c0 G 0 1 0 1 c1 E 1 1 0 1
RTP range 0 inf
SOL 0
DER 1
a G 0 OBJ { lin 1 0 1 } -1
";

#[test]
fn slack_in_an_auxiliary_variable_is_no_part_of_the_objective() {
    assert_eq!(
        Case::new("m.imt", ABS, ABS_WITH_SLACK).verdict(),
        "valid: feasible, objective 0\n"
    );
    let bounded = ABS_WITH_SLACK
        .replace("-inf 3", "0 3")
        .replace("DER 0", "DER 1\na G 0 OBJ { lin 1 2 1 } -1");
    assert_eq!(
        Case::new("m.imt", ABS, &bounded).verdict(),
        "valid: optimal, objective 0\n"
    );
}

#[test]
fn a_bound_alone_names_no_status() {
    let case = Case::new("m.lp", ONE, ONE_BOUNDED);
    assert_eq!(
        case.verdict(),
        "valid: bound 0 only; whether a solution exists is left open\n"
    );
    assert_eq!(case.meets(), ["unknown"]);
    let report =
        json!({"valid": true, "status": "unknown", "objective": null, "bound": "0", "faults": []});
    assert_eq!(case.json(&[]), (0, report));
    let empty = Case::new("m.lp", ONE, &ONE_BOUNDED.replace("range 0", "range -inf"));
    assert_eq!(empty.verdict(), "valid: it proves nothing\n");
}

#[test]
fn an_unbounded_model_has_no_objective_value() {
    let case = Case::solved("m.imt", "var x: int; x >= 2; max x;", "--certificate");
    assert_eq!(case.verdict(), "valid: unbounded\n");
    assert_eq!(case.json(&[]).1["objective"], Value::Null);
    let later = Case::solved(
        "m.imt",
        "var x: int; var y: int; x >= 2; y >= x; min x; max y;",
        "--certificate",
    );
    assert_eq!(
        later.verdict(),
        "valid: unbounded in a later objective, bound 2 on the first\n"
    );
}

#[test]
fn the_first_of_two_optima_is_not_optimal() {
    let text = "var x: bounded 2 to 9; var y: bounded 4 to 4; min x; max y;";
    let whole = Case::solved("m.imt", text, "--certificate");
    let report = json!({
        "valid": true, "status": "optimal", "objective": "2", "objectives": ["2", "4"], "bound": "2", "faults": [],
        "expected": "optimal", "as_expected": true,
    });
    assert_eq!(whole.json(&["--expect", "optimal"]), (0, report));
    let proof = whole.proof();
    let first = Case::new("m.imt", text, &proof[..proof.rfind("VER").unwrap()]);
    assert_eq!(
        first.verdict(),
        "valid: feasible, objective 2, objective 4, bound 2 on the first\n"
    );
    let (code, report) = first.json(&["--expect", "optimal"]);
    assert_eq!(
        (code, &report["valid"], &report["as_expected"]),
        (1, &json!(true), &json!(false))
    );
}

#[test]
fn expect_passes_what_is_proved_and_what_follows_from_it() {
    let certified = |model, text| Case::solved(model, text, "--certificate").meets();
    assert_eq!(certified("m.lp", ONE), ["optimal", "feasible", "unknown"]);
    assert_eq!(
        certified("m.imt", "var x: int; x > 1;"),
        ["satisfied", "feasible", "unknown"]
    );
    assert_eq!(
        certified("m.imt", "var x: int; 2 * x = 1;"),
        ["infeasible", "unknown"]
    );
    assert_eq!(
        certified("m.imt", "var x: int; max x;"),
        ["unbounded", "feasible", "unknown"]
    );
    assert_eq!(
        certified(
            "m.smt2",
            "(declare-const x Int) (assert (< 0 x 1)) (check-sat)"
        ),
        ["infeasible", "unknown"]
    );
}

#[test]
fn a_solution_file_is_never_optimal() {
    assert_eq!(
        Case::solved("m.lp", ONE, "--solution").meets(),
        ["feasible", "unknown"]
    );
    let result = answer(solve(ONE, "lp", &["--json"]));
    assert!(result.contains("optimal"));
    assert_eq!(
        Case::new("m.lp", ONE, &result).meets(),
        ["feasible", "unknown"]
    );
}

#[test]
fn an_invalid_file_meets_no_expectation() {
    let case = Case::new("m.lp", ONE, "x 2\n");
    let (code, report) = case.json(&["--expect", "unknown"]);
    assert_eq!(
        (code, &report["valid"], &report["status"]),
        (1, &json!(false), &Value::Null)
    );
    assert_eq!(report["as_expected"], false);
    assert!(
        report["faults"][0]
            .as_str()
            .unwrap()
            .contains("c: violated by 1"),
        "{report}"
    );
    assert!(complaint(case.check(&["--expect", "best"])).contains("optimal"));
}

#[test]
fn a_bound_is_not_passed_off_as_that_of_an_unreadable_objective() {
    let script = |first: &str| {
        format!("(declare-const x Int) (assert (<= 5 x 9)) {first} (minimize x) (check-sat)")
    };
    let whole = Case::solved("m.smt2", &script(""), "--certificate");
    assert_eq!(whole.verdict(), "valid: optimal, objective 5\n");
    let lacking = Case::new("m.smt2", &script("(minimize undeclared)"), &whole.proof());
    assert_eq!(lacking.verdict(), "valid: it proves nothing\n");
}

/// `viprchk` knows a comment only by a `%` that stands alone.
#[test]
fn the_comments_of_a_plain_certificate_are_spaced() {
    let text = "var t = [i for i in 1 to 250]; var x: int; % forall r in t: x >= r; min x;";
    let case = Case::solved("m.imt", text, "--certificate");
    let proof = case.proof();
    let comments = &proof[..proof.find("VER 1.0").unwrap()];
    assert!(
        !comments.is_empty() && comments.lines().all(|line| line.starts_with("% ")),
        "{comments}"
    );
    assert_eq!(case.verdict(), "valid: optimal, objective 250\n");
    let unspaced = Case::new("m.imt", text, &proof.replace("% ", "%"));
    assert_eq!(unspaced.verdict(), case.verdict());
}
