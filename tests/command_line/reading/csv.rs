//! CSV tables, and the encoding of any file.

use std::fs;

use super::*;

const SITES: &str =
    "entity site { id: string; city: string; cost: int };\nvar sites = load site \"t.csv\";\n";

#[track_caller]
fn assert_loaded(statements: &str, table: &[u8], result: &str, warning: &str) {
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("m.imt");
    fs::write(&model, format!("{SITES}{statements}")).unwrap();
    fs::write(
        folder.path().join("t.csv"),
        [b"id,city,cost,note\n", table].concat(),
    )
    .unwrap();
    assert_outcome(
        solve_file(&model, &FLAGS),
        result,
        warning,
        &String::from_utf8_lossy(table),
    );
}

fn cost_in(city: &str) -> String {
    format!("var x: int; x = sum s in sites: s.cost * (s.city = \"{city}\"); min x;")
}

#[test]
fn a_stray_byte_changes_only_itself() {
    let zurich = cost_in("Z\u{fc}rich");
    assert_loaded(
        &zurich,
        b"a,Z\xc3\xbcrich,7,\nb,Bern,5,caf\xe9\n",
        "7",
        "t.csv:3:13",
    );
    assert_loaded(&zurich, b"a,Z\xc3\xbcrich,7,caf\xe9\n", "7", "t.csv:2:15");
    assert_loaded(
        &zurich,
        b"a,Z\xc3\xbcrich,7,\nb,Z\xfcrich,5,caf\xe9\n",
        "12",
        "2 bytes from here on are not UTF-8",
    );
}

#[test]
fn windows_1252_stays_whole() {
    assert_loaded(&cost_in("Z\u{fc}rich"), b"a,Z\xfcrich,7,caf\xe9\n", "7", "");
    let quoted = cost_in("\u{201e}Fu\u{df}\u{201c}");
    assert_loaded(
        &quoted,
        b"a,\x84Fu\xdf\x93,7,caf\xe9\n",
        "7",
        "is read as Windows-1252",
    );
}

#[test]
fn a_model_of_mixed_encodings_gets_the_warning_too() {
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("m.lp");
    fs::write(&model, b"max\n \xc3\xbc\nst\n \xfc <= 4\nend\n").unwrap();
    assert_outcome(solve_file(&model, &FLAGS), "4", "m.lp:4:2", "m.lp");
}

#[test]
fn a_combining_accent_is_pointed_out() {
    assert_loaded(
        &cost_in("Z\u{fc}rich"),
        "a,Zu\u{308}rich,7,\n".as_bytes(),
        "0",
        "has a combining accent",
    );
}

#[test]
fn unknown_cells_are_counted() {
    let statements = "sites[0].cost >= 3; min sites[0].cost;";
    assert_loaded(
        statements,
        b"a,Bern,?,?\n",
        "3",
        "1 cell of this file is `?`",
    );
    assert_loaded(
        statements,
        b"a,Bern,?,\nb,?,?,\n",
        "3",
        "3 cells of this file are `?`",
    );
    assert_loaded(statements, b"a,Bern,4,?\n", "4", "");
}

#[test]
fn rows_joined_by_quotation_marks_are_pointed_out() {
    assert_loaded(
        &cost_in("Bern"),
        b"a,Bern,7,\"\nb,Bern,5,\"\n",
        "7",
        "each looks like a row",
    );
    assert_loaded(
        &cost_in("Bern"),
        b"a,Bern,7,\"two\nlines\"\nb,Bern,5,\n",
        "12",
        "",
    );
}
