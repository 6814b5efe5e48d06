//! Chains, windows and offsets in the text, the report, the export, `explain` and `--start`.

use std::fs;

use serde_json::json;

use super::*;

const LOOP: &str = r#"entity task { id: string; period: int; cost: int };
entity chain { id: string; tasks: list task; limit: int };
var sensor = task{"sensor"; 20; 4}; var law = task{"law"; 10; 3};
map m [sensor; law] ["only"] [] [];
timetable t m [sensor; law] ["only"];
forall a in [sensor]: 18 <= offset(t, a) and offset(t, a) + cost(t, a) <= 22;
forall k in [chain{"<pitch>"; [sensor; law]; 8}]: latency(t, k.tasks, 0) <= k.limit;
"#;

fn words(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn the_text_shows_chains_windows_and_room() {
    let text = words(&answer(solve(&format!("{LOOP} max slack(t);"), "imt", &[])));
    for expected in [
        "slack 25% in t",
        "chain tasks latency limit margin <pitch> 2 8 8 0",
        "law 3 3 10 2 (66%) sensor 18 4 20 1 (25%) 18 to 22",
    ] {
        assert!(text.contains(expected), "{expected}\n{text}");
    }
}

#[test]
fn the_report_draws_a_chain_and_keeps_its_name_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("report.html");
    answer(solve(
        &format!("{LOOP} max slack(t);"),
        "imt",
        &["--report", path.to_str().unwrap()],
    ));
    let page = fs::read_to_string(path).unwrap();
    assert!(!page.contains("<pitch>"));
    for expected in [
        "&lt;pitch&gt;",
        "8 of 8",
        "<polyline",
        "law: 23 to 26",
        "class=window",
        "window 18 to 22; room to grow 1 (25%)",
    ] {
        assert!(page.contains(expected), "{expected}");
    }
}

#[test]
fn an_explanation_names_the_chain_and_the_windows() {
    let model = format!("{LOOP} forall a in [law]: offset(t, a) >= 4;");
    let text = answer(feed(spawn(&["explain", "-", "--format", "imt"]), &model));
    for expected in ["k = <pitch>", "a = sensor", "a = law"] {
        assert!(text.contains(expected), "{expected}\n{text}");
    }
}

/// The start and duration of each window of the one module, and whether it begins a run.
fn windows(model: &str, start: Option<Value>) -> (Value, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let start_file = folder.path().join("start.json");
    let mut flags = vec![
        "--json",
        "--arinc653",
        folder.path().to_str().unwrap(),
        "--time-unit",
        "1s",
    ];
    if let Some(start) = start {
        fs::write(&start_file, start.to_string()).unwrap();
        flags.extend(["--start", start_file.to_str().unwrap()]);
    }
    let result = report(solve(model, "imt", &flags));
    let module = fs::read_to_string(folder.path().join("only.xml")).unwrap();
    let lines = module
        .lines()
        .filter(|line| line.contains("<Window_Schedule"));
    let values = |line: &str| {
        line.split('"')
            .skip(3)
            .step_by(2)
            .collect::<Vec<_>>()
            .join(" ")
    };
    (result["offsets"].clone(), lines.map(values).collect())
}

#[test]
fn the_export_keeps_a_timetable_and_splits_a_run_at_the_frame() {
    let (offsets, windows) = windows(&format!("{LOOP} max slack(t);"), None);
    assert_eq!(offsets, json!({"t": {"sensor": "18", "law": "3"}}));
    assert_eq!(windows, ["3 3 true", "13 3 true", "0 2 false", "18 2 true"]);
}

fn three_tasks(statement: &str) -> String {
    format!(
        r#"entity app {{ id: string; period: int; cost: int }};
        var apps = [app{{"a"; 10; 2}}; app{{"b"; 20; 2}}; app{{"new"; 10; 3}}];
        map m apps ["only"] [] []; {statement}"#
    )
}

fn start(name: &str, offsets: Value) -> Option<Value> {
    Some(
        json!({"status": "satisfied", "values": {}, "maps": {"m": {"a": "only", "b": "only"}}, "offsets": {name: offsets}}),
    )
}

#[test]
fn a_newcomer_moves_no_offset_and_the_export_shifts_none() {
    for (name, statement) in [
        ("m", r#"sched(m, apps, ["only"]);"#),
        ("t", r#"timetable t m apps ["only"];"#),
    ] {
        let (offsets, windows) = windows(
            &three_tasks(statement),
            start(name, json!({"a": "1", "b": "16"})),
        );
        let offsets = &offsets[name];
        assert!(offsets["a"] == "1" && offsets["b"] == "16", "{offsets}");
        assert_eq!(windows[..3], ["1 2 true", "11 2 true", "16 2 true"]);
    }
}

#[test]
fn the_export_shifts_a_sched_whose_run_would_cross_the_frame() {
    let model = three_tasks(r#"sched(m, apps, ["only"]);"#);
    let (offsets, windows) = windows(&model, start("m", json!({"a": "9", "b": "1", "new": "4"})));
    assert_eq!(offsets["m"], json!({"a": "9", "b": "1", "new": "4"}));
    assert_eq!(
        windows,
        ["8 2 true", "18 2 true", "0 2 true", "3 3 true", "13 3 true"]
    );
}
