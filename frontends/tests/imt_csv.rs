//! Spreadsheets as people save them give one model, or an error at the right line.

use std::fs;

use longeron_frontends::{Format, ReadError, parse};
use longeron_model::Model;

const MODEL: &str = r#"entity task { id: string; period: int; cost: bounded 0 to 50; is_hot: bool; after: list task };
var tasks = load task "t.csv"; map m tasks [0] [] []; sched(m, tasks, [0]);
min sum t in tasks: m(t, 0) * (t.is_hot + sum u in t.after: u.cost);"#;
const HEADER: &str = "id,period,cost,is_hot,after\n";

fn load(csv: &str) -> Result<Model, ReadError> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("t.csv"), csv).unwrap();
    parse(MODEL, Format::Imt, &folder.path().join("m.imt"), &|| false).map(|loaded| loaded.model)
}

#[test]
fn every_dialect_gives_the_same_model() {
    for csv in [
        "id,period,cost,is_hot,after\na,100,12,true,b|a\nb,200,7,false,",
        "\u{feff}After; Is Hot ;COST;note;Period;ID\r\n\r\n b | a ;YES;12,0;x;1e2;a\r\n;;;;;\r\n;No;7.0;;200;b\r\n",
        "Tasks\n\nid\tperiod\tcost\tis_hot\tafter\na\t100\t12\t1\tb|a\nb\t200\t7\t0\t\n",
        "sep=,\nid,period,cost,is_hot,after,note\n\"a\", \"100\",12,TRUE,b|a,\"x,\ny\"\nb,200,7,FALSE,,\n",
    ] {
        let model = load(csv).unwrap();
        assert_eq!(model.maps.as_slice()[0].items, ["a", "b"]);
        let tasks: Vec<_> = model.schedules[0]
            .tasks
            .iter()
            .map(|task| (task.period, task.cost))
            .collect();
        assert_eq!(tasks, [(100, 12), (200, 7)]);
        assert_eq!(
            model.objectives[0].expression.terms,
            [(model.schedules[0].placed[0], 20.into())]
        );
    }
}

#[test]
fn bad_rows_are_refused_at_their_cell() {
    for (row, expected) in [
        ("app1,10,1,no,", "t.csv:4:1: duplicate id `app1`"),
        ("b,10,1,no,ap1", "t.csv:4:11: no `task` is called `ap1`"),
        ("b,0,1,no,", "t.csv:4:1: the period of `b` is 0"),
        ("b,10,51,no,", "t.csv:4:6: `cost` is bounded 0 to 50"),
        (
            "b,10.5,1,no,",
            "t.csv:4:3: in `period`, `10.5` is not an integer",
        ),
        ("b,\"1,000\",1,no,", "ambiguous"),
        ("b,1,000,1,no,", "t.csv:4:1: this row has 6 cells"),
        ("b,10,1", "this row has 3 cells"),
        ("b,,1,no,", "`period` is empty"),
        ("b,10,1,maybe,", "`maybe` is not true"),
        ("b,?,1,no,", "the period of `b` is unknown"),
        (
            "b,10,1,no,?",
            "t.csv:4:11: `?` cannot stand for an instance",
        ),
        ("b,10,1,no,\"\nc,10,1,no,", "never closed"),
        (HEADER, "repeats the header"),
    ] {
        let error = load(&format!("{HEADER}app1,10,1,no,\n\n{row}\n").replace('\n', "\r\n"))
            .unwrap_err()
            .to_string();
        assert!(error.contains(expected), "{row}: {error}");
    }
}

#[test]
fn bad_headers_are_refused() {
    let Err(ReadError::Invalid(error)) = load("id,peroid,cost,is_hot,after\n") else {
        panic!()
    };
    assert_eq!(error.cause, "no column for the field `period` of `task`");
    assert_eq!(error.help.unwrap(), "did you mean `peroid`?");
    assert!(
        load("id,period,cost,Cost,is_hot,after\n")
            .unwrap_err()
            .to_string()
            .contains("two columns")
    );
    assert!(
        load("\n")
            .unwrap_err()
            .to_string()
            .contains("needs a header row")
    );
}
