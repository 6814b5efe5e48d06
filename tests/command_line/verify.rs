//! `--verify` and `--certificate-format`.

use std::fs;

use super::*;

#[test]
fn a_verified_result_says_so_and_leaves_no_file() {
    let scratch = tempfile::tempdir().unwrap();
    let model = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/tables.imt");
    let mut command = Command::new(env!("CARGO_BIN_EXE_longeron"));
    command
        .arg("solve")
        .arg(&model)
        .args(["--verify", "--json"]);
    let result = report(command.env("TMPDIR", scratch.path()).output().unwrap());
    assert_eq!(
        (&result["objective"], &result["verified"]),
        (&"420".into(), &true.into())
    );
    assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 0);
    assert_eq!(
        report(solve_file(&model, &["--json"])).get("verified"),
        None
    );

    // Without a place for the proof there is no answer.
    let output = command
        .env("TMPDIR", scratch.path().join("missing"))
        .output()
        .unwrap();
    assert_eq!(
        (output.status.code(), &output.stdout[..]),
        (Some(3), &[][..])
    );
}

#[test]
fn a_file_is_vipr_unless_the_other_format_is_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    let proof = folder.path().join("proof");
    let path = proof.to_str().unwrap();
    for (flags, version) in [
        (&["--verify"][..], "VER 1.0\n"),
        (&["--certificate-format", "vipr"], "VER 1.0\n"),
        (
            &["--certificate-format", "longeron", "--verify"],
            "VER longeron-3\n",
        ),
    ] {
        answer(solve(
            MPS,
            "mps",
            &[flags, &["--certificate", path]].concat(),
        ));
        assert!(
            fs::read_to_string(&proof).unwrap().starts_with(version),
            "{flags:?}"
        );
    }
}

#[cfg(unix)]
#[test]
fn a_certificate_that_cannot_be_read_back_cannot_be_verified() {
    let flags = ["--verify", "--certificate", "/dev/null"];
    assert!(complaint(solve(MPS, "mps", &flags)).contains("cannot be read back"));
}

#[test]
fn each_check_of_a_script_is_verified() {
    let script =
        "(declare-const x Int) (assert (< 2 (* 3 x) 7)) (check-sat) (assert (> x 2)) (check-sat)";
    assert_eq!(answer(solve(script, "smt2", &["--verify"])), "sat\nunsat\n");
    assert_eq!(
        report(solve(script, "smt2", &["--verify", "--json"]))["verified"],
        true
    );

    let boxed = "(set-option :opt.priority box) (declare-const x Int) (assert (< 0 x 5))
        (minimize x) (maximize x) (check-sat)";
    assert!(complaint(solve(boxed, "smt2", &["--verify"])).contains("cannot be verified"));
}

#[test]
fn a_deterministic_search_is_verified() {
    let model = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/costs.imt");
    let flags = ["--verify", "--deterministic", "--threads", "2", "--json"];
    let [first, second] = [(); 2].map(|()| report(solve_file(&model, &flags)));
    assert_eq!(first["verified"], true);
    assert_eq!(
        (&first["maps"], &first["stats"]["nodes"]),
        (&second["maps"], &second["stats"]["nodes"])
    );
}
