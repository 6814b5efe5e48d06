//! `longeron check`, on what `solve` writes now and on a sample of each format version.

use std::fs;

use tempfile::TempDir;

use super::*;

struct Folder(TempDir);

impl Folder {
    fn with(name: &str, text: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(folder.path(name), text).unwrap();
        folder
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    fn solve(&self, model: &str, flags: &[&str]) -> Value {
        report(solve_file(
            Path::new(&self.path(model)),
            &[flags, &["--json"]].concat(),
        ))
    }

    fn check(&self, model: &str, proof: &str) -> (i32, String) {
        check(&self.path(model), &self.path(proof))
    }
}

fn check(model: &str, proof: &str) -> (i32, String) {
    let output = feed(spawn(&["check", model, proof]), "");
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
    )
}

fn valid(what: &str) -> (i32, String) {
    (0, format!("valid: {what}\n"))
}

#[test]
fn what_solve_writes_is_valid() {
    let folder = Folder::with("m.imt", PLATFORM);
    fs::write(folder.path("m.mps"), MPS).unwrap();
    for (model, proved, shown) in [
        ("m.imt", "satisfied", "satisfied"),
        (
            "m.mps",
            "optimal, objective 10/3",
            "feasible, objective 10/3",
        ),
    ] {
        for proof in ["p.vipr", "p.vipr.gz"] {
            let result = folder.solve(
                model,
                &[
                    "--certificate",
                    &folder.path(proof),
                    "--solution",
                    &folder.path("s.sol"),
                ],
            );
            fs::write(folder.path("s.json"), result.to_string()).unwrap();
            assert_eq!(folder.check(model, proof), valid(proved));
            assert_eq!(folder.check(model, "s.sol"), valid(shown));
            assert_eq!(folder.check(model, "s.json"), valid(shown));
        }
    }
}

#[test]
fn the_bound_at_a_limit_is_certified() {
    let folder = Folder::with("m.mps", &endless());
    let result = folder.solve(
        "m.mps",
        &["--time-limit", "0.5", "--certificate", &folder.path("p")],
    );
    let (code, verdict) = folder.check("m.mps", "p");
    assert_eq!(code, 0, "{verdict}");
    for key in ["objective", "bound"] {
        assert_eq!(result[key].as_str().is_some(), verdict.contains(key));
        assert!(
            result[key]
                .as_str()
                .is_none_or(|value| verdict.contains(&format!("{key} {value}"))),
            "{verdict}"
        );
    }
}

#[test]
fn a_broken_solution_names_its_requirements() {
    let folder = Folder::with("m.mps", MPS);
    fs::write(folder.path("s.sol"), "x 4\ny -1/10\n").unwrap();
    let (code, verdict) = folder.check("m.mps", "s.sol");
    assert_eq!(code, 1);
    assert!(
        verdict.contains("room: violated by 1/10")
            && verdict.contains("`y` is -1/10, below its bound 0"),
        "{verdict}"
    );
}

#[test]
fn another_model_and_a_cut_archive_are_invalid_and_a_missing_file_is_bad_input() {
    let folder = Folder::with("m.mps", MPS);
    folder.solve("m.mps", &["--certificate", &folder.path("p.gz")]);
    fs::write(folder.path("other.mps"), MPS.replace("0.3", "0.25")).unwrap();
    let (code, verdict) = folder.check("other.mps", "p.gz");
    assert!(code == 1 && verdict.contains("another model"), "{verdict}");
    let archive = fs::read(folder.path("p.gz")).unwrap();
    fs::write(folder.path("cut.gz"), &archive[..archive.len() - 3]).unwrap();
    let (code, verdict) = folder.check("m.mps", "cut.gz");
    assert!(code == 1 && verdict.contains("truncated"), "{verdict}");
    assert_eq!(folder.check("m.mps", "missing").0, 2);
}

#[test]
fn an_output_never_replaces_the_model() {
    let folder = Folder::with("m.mps", MPS);
    let path = folder.path("m.mps");
    assert!(
        complaint(solve_file(Path::new(&path), &["--solution", &path])).contains("it is the model")
    );
    assert_eq!(fs::read_to_string(path).unwrap(), MPS);
}

/// Files in `tests/stored` are never rewritten: a new format version adds its own.
#[test]
fn stored_files_still_open() {
    let stored = |name: &str| format!("{}/tests/stored/{name}", env!("CARGO_MANIFEST_DIR"));
    for (model, file, verdict) in [
        ("mixed.mps", "mixed.1.0.vipr", "optimal, objective 19"),
        ("mixed.mps", "mixed.sol", "feasible, objective 19"),
        (
            "mixed.mps",
            "mixed.longeron-3.vipr",
            "optimal, objective 19",
        ),
        (
            "platform.imt",
            "platform.longeron-3.vipr",
            "optimal, objective 1, objective 10",
        ),
        (
            "tables.imt",
            "tables.longeron-tables-1.vipr",
            "optimal, objective 420",
        ),
        (
            "platform.imt",
            "platform.longeron-1.vipr",
            "optimal, objective 1, objective 10",
        ),
        (
            "tables.imt",
            "tables.longeron-1.vipr",
            "optimal, objective 420",
        ),
        (
            "timed.imt",
            "timed.longeron-2.vipr",
            "optimal, objective 50, objective 4",
        ),
        (
            "timed.imt",
            "timed.sol",
            "feasible, objective 50, objective 4",
        ),
        (
            "timed.imt",
            "timed.json",
            "feasible, objective 50, objective 4",
        ),
        ("tables.imt", "tables.sol", "feasible, objective 420"),
        ("tables.imt", "tables.json", "feasible, objective 420"),
        (
            "platform.imt",
            "platform.sol",
            "feasible, objective 1, objective 10",
        ),
        (
            "platform.imt",
            "platform.json",
            "feasible, objective 1, objective 10",
        ),
    ] {
        assert_eq!(
            check(&stored(model), &stored(file)),
            valid(verdict),
            "{file}"
        );
    }
}
