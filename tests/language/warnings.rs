//! Models that mean less than they seem to. Each keeps its meaning and gets a warning.

use longeron::Model;

use crate::Case;

const APPS: &str = r#"entity app { id: string; period: int; cost: int }; var p: bool; var q: bool;
var a = app{"a"; 10; 4}; var b = app{"b"; 10; 9}; var hosts = ["left"; "right"]; map m [a; b] hosts [] [];
"#;

const PLAYERS: &str = r#"entity player { name: string; points: int }; entity team { lead: player };
var t = [player{"x"; 9}; player{"y"; 4}; player{"z"; 1}]; var picks = [player{?; ?} for i in 1 to 2];
"#;

fn warnings(text: &str) -> Vec<String> {
    let model = Case::new(text).model();
    assert!(
        model
            .warnings()
            .iter()
            .all(|warning| warning.file().ends_with("model.imt"))
    );
    model
        .warnings()
        .iter()
        .map(|it| format!("{}: {}", it.line().unwrap_or(0), it.cause()))
        .collect()
}

#[test]
fn two_schedules_on_one_host() {
    let overlap =
        ["4: `left` also has a `sched` on line 3, and the tasks of the two may overlap in time"];
    let both = format!(
        "{APPS}sched(m, [a], hosts);\nsched(m, [b], hosts); m(a, \"left\"); m(b, \"left\");"
    );
    assert_eq!(warnings(&both), overlap);
    assert_eq!(Case::new(&both).answer(), "satisfied");
    assert_eq!(
        warnings(&format!(
            "{APPS}p implies sched(m, [a], hosts);\nq implies sched(m, [b], hosts);"
        )),
        overlap
    );
    let two_maps =
        format!("{APPS}map n [b] hosts [] []; sched(m, [a; b], hosts);\nsched(n, [b], hosts);");
    assert_eq!(warnings(&two_maps), overlap);
}

#[test]
fn schedules_that_cannot_meet_are_quiet() {
    for statements in [
        "forall h in hosts: sched(m, [a; b], [h]);",
        "sched(m, [a; b], hosts); p implies sched(m, [b; a], hosts);",
        "p implies sched(m, [a], hosts); not p implies sched(m, [b], hosts);",
        r#"sched(m, [a], hosts); sched(m, [b], hosts); m(a, "left"); m(b, "right");"#,
        r#"sched(m, [a], ["left"]); not m(b, "left");"#,
        "var unused = sched(m, [a], hosts);",
    ] {
        assert_eq!(
            warnings(&format!("{APPS}{statements}")),
            [""; 0],
            "{statements}"
        );
    }
}

#[test]
fn an_item_that_no_schedule_covers() {
    let left_out = format!("{APPS}sched(m, [a], hosts); coloc(m, a, b);");
    assert_eq!(
        warnings(&left_out),
        ["3: `b` can be placed on `left`, but no `sched` gives it time there"]
    );
    assert_eq!(Case::new(&left_out).answer(), "satisfied");
    let on_one = format!("{APPS}sched(m, [a; b], [\"left\"]);\nsched(m, [b], [\"right\"]);");
    assert_eq!(
        warnings(&on_one),
        ["4: `a` can be placed on `right`, but no `sched` gives it time there"]
    );
}

#[test]
fn fields_that_a_schedule_ignores() {
    let text = r#"entity app { id: string; period: int; cost: int; Deadline: int; offset: bounded 0 to 9 };
        var apps = [app{"a"; 10; 4; 4; ?}; app{"b"; 10; 4; 4; ?}]; map m apps [0] [] [];
        forall a in apps: a.offset + a.cost <= a.Deadline;"#;
    assert_eq!(warnings(text), [""; 0]);
    let text = format!("{text}\nsched(m, apps, [0]);");
    let ignored = |field| format!("4: `sched` ignores the field `{field}` of `app`");
    assert_eq!(warnings(&text), ["Deadline", "offset"].map(ignored));
    assert_eq!(Case::new(&text).answer(), "satisfied");
}

#[test]
fn instances_with_unknown_fields_are_compared_by_identity() {
    for statement in [
        "distinct(picks);",
        "not distinct(picks);",
        "distinct([team{p} for p in picks]);",
        "picks[0] != picks[1];",
        "picks[0] = t[0] or picks[0] = t[1];",
        "(1, picks[0]) != (1, picks[1]);",
        "team{picks[0]} != team{picks[1]};",
        "forall p in picks: exists r in t: r = p;",
        "% exists r in t: r = picks[0];",
        "exists r in [player{\"x\"; i} for i in 1 to 70]: r = picks[0];",
        "var x: int; player{\"x\"; x} = t[0];",
    ] {
        let warnings = warnings(&format!("{PLAYERS}{statement}"));
        assert!(
            matches!(&warnings[..], [only] if only.starts_with("3: this compares instances")),
            "{statement}"
        );
    }
    let text = format!(
        "{PLAYERS}forall p in picks: p in t; distinct(picks); max sum p in picks: p.points;"
    );
    assert_eq!(Case::new(&text).answer(), "18");
}

#[test]
fn comparisons_that_values_would_settle_alike_are_quiet() {
    for statement in [
        "distinct(t); t[0] != t[1];",
        "distinct([p.name for p in picks]); forall p in picks: p in t;",
        "var all = [player{\"a\"; ?}; player{\"b\"; ?}]; forall a in all: forall b in all: a != b implies a.points != b.points;",
    ] {
        assert_eq!(
            warnings(&format!("{PLAYERS}{statement}")),
            [""; 0],
            "{statement}"
        );
    }
}

#[test]
fn many_warnings_are_counted() {
    let warnings = warnings(&format!("{PLAYERS}{}", "distinct(picks);\n".repeat(25)));
    assert_eq!(warnings[20..], ["0: 5 more warnings are not shown"]);
}

#[test]
fn the_text_of_the_examples_gets_no_warning() {
    let folders = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap();
    let paths: Vec<_> = folders
        .map(|it| it.unwrap().path().join("model.imt"))
        .filter(|path| path.exists())
        .collect();
    assert!(paths.len() >= 9);
    for path in paths {
        let model = Model::read(&path).unwrap();
        assert!(
            model
                .warnings()
                .iter()
                .all(|warning| warning.file().ends_with(".csv")),
            "{:?}",
            model.warnings()
        );
    }
}
