//! `--report`, `--arinc653`, and `--start` with an earlier design.

use std::fs;

use quick_xml::events::Event;

use super::*;

const NASTY: &str = "<script>&'x";

#[test]
fn a_report_shows_headroom_and_keeps_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("report.html");
    let limit = "forall c in cabinets: (sum t in tasks: 2 * (exists u in [t, tasks[1]]: m(u, c) and u.period = 5)) <= c.memory;";
    let model = format!("{PLATFORM}{limit} min sum t in tasks: m(t, cabinets[0]);")
        .replace("right", NASTY)
        .replace("fast", NASTY);
    answer(solve(&model, "imt", &["--report", path.to_str().unwrap()]));
    let page = fs::read_to_string(path).unwrap();
    assert!(
        !page.contains("<script")
            && !page.contains("http")
            && page.contains("&lt;script&gt;&amp;&apos;x")
    );
    for expected in [
        "11 of 20 free",
        "18 of 20 free",
        "25.0% free",
        "Bound and incumbent",
    ] {
        assert!(page.contains(expected), "{expected}");
    }
}

#[test]
fn arinc_windows_fill_the_frame_without_overlap() {
    let folder = tempfile::tempdir().unwrap();
    let flags = [
        "--arinc653",
        folder.path().to_str().unwrap(),
        "--time-unit",
        "0.25ms",
    ];
    let model = PLATFORM
        .replace("left", "../left")
        .replace("slow", &NASTY.repeat(3));
    answer(solve(&model, "imt", &flags));
    let text = fs::read_to_string(folder.path().join("___left.xml")).unwrap();
    assert!(
        text.contains(r#"MajorFrameSeconds="0.002""#)
            && text.contains(r#"PeriodSeconds="0.001" PeriodDurationSeconds="0.0005""#)
    );
    let mut reader = quick_xml::Reader::from_str(&text);
    let mut starts = Vec::new();
    loop {
        match reader.read_event().unwrap() {
            Event::Eof => break,
            Event::Empty(element) => {
                let value = |name| {
                    element
                        .try_get_attribute(name)
                        .unwrap()
                        .map(|value| value.unescape_value().unwrap().into_owned())
                };
                assert!(value("PartitionName").is_none_or(
                    |name| name == "fast" || name.starts_with(NASTY) && name.len() == 30
                ));
                starts.extend(
                    value("WindowStartSeconds")
                        .map(|start| (start.parse::<f64>().unwrap() * 4000.0).round() as i64),
                );
            }
            _ => {}
        }
    }
    starts.sort_unstable();
    assert!(
        starts.len() == 3
            && starts[0] == 0
            && starts[2] <= 6
            && starts.windows(2).all(|pair| pair[1] - pair[0] >= 2),
        "{starts:?}"
    );

    answer(solve(&model.replace("; 5; 1;", "; 8; 2;"), "imt", &flags));
    answer(solve(
        &format!("{} coloc(m, tasks);", model.replace("; 5; 1;", "; 8; 2;")),
        "imt",
        &flags,
    ));
    assert!(
        !folder.path().join("___left.xml").exists() && folder.path().join("right.xml").exists()
    );
    assert!(
        complaint(solve("", "imt", &[flags[0], flags[1], flags[2], "5 min"]))
            .contains("such as 1ms")
    );
}

#[test]
fn an_endless_major_frame_is_refused_and_the_answer_kept() {
    let folder = tempfile::tempdir().unwrap();
    let model = PLATFORM
        .replace("; 4; 2;", "; 400000028; 2;")
        .replace("; 8; 2;", "; 400000036; 2;");
    let output = solve(
        &model,
        "imt",
        &["--arinc653", folder.path().to_str().unwrap()],
    );
    assert!(
        output.status.code() == Some(2)
            && String::from_utf8_lossy(&output.stdout).contains("satisfied")
    );
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_design_is_repaired_with_few_moves_and_the_other_timetables_kept() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("yesterday.json");
    let yesterday = r#"{"status": "satisfied", "values": {}, "maps": {"m": {"a": "0", "b": "0", "c": "0", "d": "2", "e": "2", "gone": "1"}},
        "offsets": {"m": {"a": "0", "b": "3", "c": "6", "d": "7", "e": "3", "gone": "0"}}}"#;
    fs::write(&path, yesterday).unwrap();
    let model = r#"entity task { name: string; period: int; cost: int };
        var tasks = [task{"a"; 10; 8}, task{"b"; 10; 3}, task{"c"; 10; 3}, task{"d"; 10; 4}, task{"e"; 10; 4}, task{"new"; 10; 3}];
        map m tasks (0 to 2) [] []; sched(m, tasks, 0 to 2);"#;
    let result = report(solve(
        model,
        "imt",
        &[
            "--json",
            "--deterministic",
            "--start",
            path.to_str().unwrap(),
        ],
    ));
    assert_eq!(
        result["maps"]["m"],
        serde_json::json!({"a": "1", "b": "0", "c": "0", "d": "2", "e": "2", "new": "0"})
    );
    assert!(result["offsets"]["m"]["d"] == "7" && result["offsets"]["m"]["e"] == "3");
}
