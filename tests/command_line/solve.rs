//! `longeron solve`.

use std::fs;

use serde_json::json;

use super::*;

#[test]
fn json_holds_exact_numbers_as_strings() {
    let mut result = report(solve(
        MPS,
        "mps",
        &["--json", "--threads", "1", "--seed", "3"],
    ));
    let stats = result.as_object_mut().unwrap().remove("stats").unwrap();
    assert!(stats["seconds"].is_f64() && stats["nodes"].is_u64());
    let values = json!({"x": "10/3", "y": "0"});
    let expected = json!({"status": "optimal", "objective": "10/3", "bound": "10/3", "values": values, "maps": {}, "offsets": {},
"duals": {"room": "10/3"}, "reduced_costs": {"y": "-13/3"}});
    assert_eq!(result, expected);
}

#[test]
fn infeasible_and_unbounded_are_answers() {
    for (text, status) in [
        (MPS.replace("room 1\nEND", "room -1\nEND"), "infeasible"),
        (MPS.replace(" L ", " G "), "unbounded"),
    ] {
        let result = report(solve(&text, "mps", &["--json"]));
        assert_eq!(
            (&result["status"], &result["objective"]),
            (&json!(status), &Value::Null)
        );
    }
}

#[test]
fn several_objectives_are_listed() {
    let text = "var x: bounded 0 to 5; var y: bounded 0 to 5; x + y <= 7; max x; max y;";
    let result = report(solve(text, "imt", &["--json"]));
    assert_eq!(
        (&result["objective"], &result["objectives"]),
        (&json!("5"), &json!(["5", "2"]))
    );
}

#[test]
fn json_names_hosts_and_offsets() {
    let result = report(solve(PLATFORM, "imt", &["--json"]));
    assert_eq!(result["status"], "satisfied");
    assert_eq!(
        result["maps"],
        json!({"m": {"fast": "left", "slow": "left", "odd": "right"}})
    );
    let [fast, slow] = ["fast", "slow"].map(|task| {
        result["offsets"]["m"][task]
            .as_str()
            .unwrap()
            .parse::<i64>()
            .unwrap()
    });
    assert_eq!((slow - fast).rem_euclid(4), 2);
}

#[test]
fn text_shows_allocation_loads_and_timetables() {
    let text = answer(solve(PLATFORM, "imt", &[]))
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
    for part in [
        "left fast, slow right odd",
        "left 2 7 of 8 75.0%",
        "Timetable m on right",
        "status satisfied",
    ] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn names_cannot_steer_the_terminal() {
    let model = PLATFORM.replace("left", "le\u{1b}[2Jft");
    assert!(answer(solve(&model, "imt", &[])).contains("Timetable m on le\u{fffd}[2Jft"));
    assert!(!answer(solve(&model, "imt", &[])).contains('\u{1b}'));
    assert_eq!(
        report(solve(&model, "imt", &["--json"]))["maps"]["m"]["fast"],
        "le\u{1b}[2Jft"
    );
    assert!(
        !complaint(solve("ROWS\n \u{9b}2J r\u{1b}\n", "mps", &[])).contains(['\u{1b}', '\u{9b}'])
    );
}

#[test]
fn the_extension_or_the_flag_gives_the_format() {
    let folder = tempfile::tempdir().unwrap();
    let [upper, unknown] = ["MODEL.MPS", "model.txt"].map(|name| folder.path().join(name));
    for path in [&upper, &unknown] {
        fs::write(path, MPS).unwrap();
    }
    assert!(answer(solve_file(&upper, &[])).contains("objective  10/3 (3.333333333)"));
    assert!(complaint(solve_file(&unknown, &[])).contains("cannot tell the format"));
    assert!(answer(solve_file(&unknown, &["--format", "mps"])).contains("optimal"));
}

#[test]
fn bad_input_gives_file_line_and_cause() {
    let message = complaint(solve(
        &MPS.replace("rhs room", "rhs rom"),
        "mps",
        &["--json"],
    ));
    assert!(
        message.contains("<stdin>:9:6")
            && message.contains("no row `rom`")
            && message.contains("^^^"),
        "{message}"
    );
    assert!(
        complaint(solve_file(Path::new("missing.imt"), &[]))
            .contains("missing.imt: cannot be read")
    );
}

#[test]
fn bad_usage_names_the_flag() {
    for flags in [
        ["--threads", "0"],
        ["--time-limit", "-1"],
        ["--time-limit", "NaN"],
        ["--seed", "x"],
    ] {
        assert!(complaint(solve_file(Path::new("model.mps"), &flags)).contains(flags[0]));
    }
    assert!(complaint(solve_file(Path::new("-"), &[])).contains("--format"));
}

#[test]
fn warnings_go_to_standard_error() {
    let output = solve(
        &MPS.replace("ENDATA", "BOUNDS\n UP b x -1\nENDATA"),
        "mps",
        &["--json", "--quiet"],
    );
    assert!(
        output
            .stderr
            .starts_with(b"warning: `x` has a negative upper bound")
    );
    assert_eq!(report(output)["objective"], "-1");
}

#[test]
fn the_time_limit_ends_a_search() {
    let output = solve(
        &endless(),
        "mps",
        &["--json", "--quiet", "--time-limit", "0.5"],
    );
    assert!(output.stderr.is_empty());
    assert!(matches!(
        report(output)["status"].as_str(),
        Some("feasible" | "unknown")
    ));
}

#[test]
fn the_time_limit_ends_stalled_input() {
    let mut child = spawn(&[
        "solve",
        "-",
        "--format",
        "mps",
        "--json",
        "--time-limit",
        "0.1",
    ]);
    let _still_open = child.stdin.take();
    assert_eq!(
        report(child.wait_with_output().unwrap())["status"],
        "unknown"
    );
}

#[cfg(unix)]
#[test]
fn an_interrupt_prints_the_best_answer_so_far() {
    use std::io::{BufRead, BufReader};

    let mut child = spawn(&[
        "solve",
        "-",
        "--format",
        "mps",
        "--json",
        "--threads",
        "1",
        "--time-limit",
        "100",
    ]);
    child
        .stdin
        .take()
        .unwrap()
        .write_all(endless().as_bytes())
        .unwrap();
    let mut progress = BufReader::new(child.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert!(progress.any(|line| line.contains("incumbent") && !line.contains("incumbent -")));
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    let result = report(child.wait_with_output().unwrap());
    assert_eq!(result["status"], "feasible");
    assert!(
        result["stats"]["seconds"].as_f64().unwrap() < 100.0,
        "the time limit stopped it instead"
    );
}

#[test]
fn closed_pipes_are_no_failure() {
    let mut child = spawn(&["solve", "-", "--format", "mps"]);
    drop((child.stdout.take(), child.stderr.take()));
    assert_eq!(
        feed(child, &MPS.replace("ENDATA", "BOUNDS\n UP b x -1\nENDATA"))
            .status
            .code(),
        Some(0)
    );
}

#[test]
fn every_example_solves() {
    let folders = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples")).unwrap();
    let models: Vec<_> = folders
        .map(|entry| entry.unwrap().path().join("model.imt"))
        .filter(|path| path.exists())
        .collect();
    assert!(models.len() >= 4, "{models:?}");
    for model in models {
        // The limit only turns a search that never ends into a failure, however busy the machine
        // is.
        let result = report(solve_file(&model, &["--json", "--time-limit", "900"]));
        assert!(
            matches!(result["status"].as_str(), Some("optimal" | "satisfied")),
            "{model:?}: {}",
            result["status"]
        );
    }
}

#[test]
fn every_lp_method_gives_the_answer_and_an_infeasible_lp_its_ray() {
    for method in ["auto", "simplex", "barrier", "pdhg"] {
        assert_eq!(
            report(solve(MPS, "mps", &["--json", "--lp", method]))["objective"],
            "10/3"
        );
        let result = report(solve(
            &MPS.replace("rhs room 1", "rhs room -1"),
            "mps",
            &["--json", "--lp", method],
        ));
        assert!(result["farkas"]["room"].as_str().unwrap().starts_with('-'));
    }
}
