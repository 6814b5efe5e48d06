//! Outputs that cannot be written. `/dev/full` and a limit on the size of files stand for a full
//! disk.

use longeron::{Model, Options, SolveError, Status};

use super::*;

#[test]
fn one_failure_loses_neither_the_answer_nor_the_others() {
    let flags = [
        "--certificate ",
        "--solution ",
        "--report ",
        "--table apps=",
        "--table cabs=",
        ">",
    ];
    for failing in flags {
        let project = Project::new();
        let mut line = "longeron solve m.imt --json --arinc653 out --checkpoint state".to_owned();
        for (number, flag) in flags.into_iter().enumerate() {
            line += &if flag == failing {
                format!(" {flag}/dev/full")
            } else {
                format!(" {flag}file{number}")
            };
        }
        assert!(project.expect(3, &line).stderr.contains("No space left"));
        for (number, flag) in flags.into_iter().enumerate() {
            assert!(
                flag == failing || !project.read(&format!("file{number}")).is_empty(),
                "{line}"
            );
        }
        assert!(failing == ">" || project.read("file5").contains(r#""status":"satisfied""#));
        assert!(
            project.path("out/right.xml").exists() && project.path("state").exists(),
            "{line}"
        );
    }
}

#[test]
fn every_failure_is_told() {
    let line =
        "longeron solve m.imt --certificate /dev/full --solution /dev/full --report /dev/full";
    assert_eq!(
        Project::new()
            .expect(3, line)
            .stderr
            .matches("error: cannot write")
            .count(),
        3
    );
}

#[test]
fn a_checkpoint_outlives_its_certificate() {
    let project = Project::new();
    project.write(
        "two.imt",
        "var x: bounded 0 to 9; var y: bounded 0 to 9; 2 * x + 3 * y <= 11; max x + y; max y;",
    );
    for _ in 0..2 {
        let ran = project.expect(
            3,
            "longeron solve two.imt --checkpoint c --certificate /dev/full",
        );
        assert!(
            ran.stdout.contains("optimal") && !ran.stderr.contains("checkpoint"),
            "{}",
            ran.stderr
        );
    }
    project.expect(
        0,
        "longeron solve two.imt --checkpoint c --certificate proof",
    );
    assert!(
        project
            .expect(0, "longeron check two.imt proof")
            .stdout
            .contains("optimal")
    );
}

/// Its proof is far longer than its solution.
fn knapsack() -> String {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut sum = || {
        (0..24)
            .map(|item| format!(" + {} x{item}", rng.u32(100..999)))
            .collect::<String>()
    };
    let gain = sum();
    let first = sum();
    let second = sum();
    let names: String = (0..24).map(|item| format!(" x{item}")).collect();
    format!(
        "maximize\n{gain}\nsubject to\n a: {first} <= 5000\n b: {second} <= 5000\nbinary\n{names}\nend\n"
    )
}

#[test]
fn a_disk_that_fills_during_the_search_costs_no_answer_and_no_earlier_file() {
    let project = Project::new();
    project.write("k.lp", knapsack());
    project.expect(
        0,
        "longeron solve k.lp --certificate proof --report page --solution best",
    );
    let before = project.contents();
    for more in ["", "--checkpoint state"] {
        let line = format!(
            "ulimit -f 1; longeron solve k.lp --json --certificate proof --report page --solution new {more}"
        );
        let ran = project.expect(3, &line);
        assert!(
            ran.stdout.contains(r#""status":"optimal""#)
                && ran.stderr.contains("cannot write the certificate")
        );
        assert_eq!(
            project.read("new").lines().next(),
            project.read("best").lines().next()
        );
        project.expect(0, "rm -f new state.spool");
        assert!(project.contents() == before);
    }
}

#[test]
fn a_script_answers_without_its_certificate_and_certifies_without_its_answers() {
    let project = Project::new();
    project.write("s.smt2", format!("(check-sat) {SCRIPT}"));
    assert_eq!(
        project
            .expect(3, "longeron solve s.smt2 --certificate /dev/full")
            .stdout,
        "sat\nunsat\n"
    );
    assert!(
        project
            .expect(3, "longeron solve s.smt2 --json --certificate /dev/full")
            .stdout
            .contains("infeasible")
    );
    project.expect(3, "longeron solve s.smt2 --certificate proof > /dev/full");
    assert!(
        project
            .expect(0, "longeron check s.smt2 proof")
            .stdout
            .contains("infeasible")
    );
}

#[test]
fn a_batch_keeps_its_answers() {
    let project = Project::new();
    for flags in ["--output /dev/full", "-- --certificate /dev/full"] {
        let ran = project.expect(3, &format!("longeron batch m.mps m.imt {flags}"));
        assert!(
            ran.stdout.contains("optimal")
                && ran.stdout.contains("satisfied")
                && ran.stderr.contains("/dev/full")
        );
    }
    project.expect(0, "longeron batch m.mps --output r.jsonl");
    project.expect(
        3,
        "longeron compare r.jsonl r.jsonl --plot p.svg > /dev/full",
    );
    assert!(project.read("p.svg").contains("<svg"));
}

#[test]
fn a_file_that_gets_no_solution_is_named() {
    let project = Project::new();
    project.write("m.imt", format!("{MODEL} coloc(m, apps);"));
    project.write("old.csv", "old");
    assert!(
        project
            .expect(0, "longeron solve m.imt --table apps=old.csv")
            .stderr
            .contains("old.csv is left as it was")
    );
}

#[test]
fn the_library_gives_an_error_unless_it_is_asked_for_the_answer() {
    let model = Model::parse(MPS, longeron::Format::Mps).unwrap();
    let options = Options::new().certificate("/dev/full");
    assert!(matches!(
        model.solve(&options),
        Err(SolveError::Certificate { .. })
    ));
    let outcome = model.solve(&options.survive_write_failures(true)).unwrap();
    assert!(outcome.status == Status::Optimal && outcome.write_failures[0].contains("/dev/full"));
}
