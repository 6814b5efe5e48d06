//! `explain`.

use super::*;

fn explain(text: &str, format: &str, flags: &[&str]) -> Output {
    feed(
        spawn(&[&["explain", "-", "--format", format], flags].concat()),
        text,
    )
}

#[test]
fn a_platform_is_explained_by_statements_instances_and_tasks() {
    let model = format!(
        "{PLATFORM}forall t in tasks: t.period < 8 implies m(t, cabinets[1]);\nmin sum t in tasks: m(t, cabinets[0]);"
    );
    let text = answer(explain(&model, "imt", &[]));
    for expected in [
        "<stdin>:7: sched(m, tasks, cabinets)",
        "<stdin>:8: forall t in tasks:",
        "t = fast",
        "fast cannot share a processor with odd",
        "is minimal",
    ] {
        assert!(text.contains(expected), "{text}");
    }
    assert!(!text.contains("slow"), "{text}");
    assert!(answer(explain(PLATFORM, "imt", &[])).contains("has a solution"));
}

#[test]
fn a_linear_model_is_explained_by_rows_and_bounds() {
    let model =
        "min\n x\nst\n idle: z + x >= 0\n need: x - 2 y >= 4\nbounds\n x <= 3\n z <= 1\nend\n";
    let result = report(explain(model, "lp", &["--json"]));
    let texts: Vec<_> = result["requirements"]
        .as_array()
        .unwrap()
        .iter()
        .map(|part| part["text"].as_str().unwrap())
        .collect();
    assert_eq!(
        (texts, &result["minimal"]),
        (vec!["x - 2 y >= 4", "x <= 3", "y >= 0"], &true.into())
    );
    assert!(result["requirements"][0]["line"] == 5 && result["requirements"][0]["name"] == "need");
}

#[test]
fn ordered_sets_and_strict_inequalities_keep_their_meaning() {
    let sets =
        "min\n x\nst\n a: x >= 1\n b: y >= 1\n c: z >= -1\nsos\n s: S1 :: x:1 y:2 z:3\nend\n";
    let strict = "var x: real;\nvar y: real;\nx < y;\nx <= 5;\nx > 1 or y <= x;\ny <= 1;";
    for (model, format, expected) in [(sets, "lp", [4, 5, 8]), (strict, "imt", [3, 5, 6])] {
        let result = report(explain(model, format, &["--json"]));
        let lines: Vec<_> = result["requirements"]
            .as_array()
            .unwrap()
            .iter()
            .map(|part| part["line"].as_u64().unwrap())
            .collect();
        assert_eq!(lines, expected);
    }
}
