//! MPS.

use super::*;

const FURNITURE: &str = "\
NAME m
ROWS
 N OBJ
 L wood
 L hours
COLUMNS
 MARK 'MARKER' 'INTORG'
 chairs wood 2 hours 3
 chairs OBJ 30
 tables wood 5 hours 2
 tables OBJ 50
 MARK 'MARKER' 'INTEND'
RHS
 RHS wood 41 hours 30
BOUNDS
 LO BND chairs 0
 LO BND tables 0
ENDATA
";

#[test]
fn the_sense_may_stand_in_a_comment() {
    let after = |opening: &str| format!("{opening}\n{FURNITURE}");
    assert_read(
        &after("*SENSE:Maximize"),
        "mps",
        "450",
        "is maximised, as this comment says",
    );
    assert_read(&after("*SENSE:Minimize"), "mps", "0", "");
    assert_read(&after("*SENSE:Maximize\nOBJSENSE MAX"), "mps", "450", "");
    assert_read(
        &after("*SENSE:Maximize\nOBJSENSE MIN"),
        "mps",
        "0",
        "OBJSENSE says otherwise",
    );
    assert_read(
        &after("*   Obj. offset      : 7"),
        "mps",
        "0",
        "offset is only in a comment",
    );
    assert_refused(&after("OBJSENSE\n MAX\n MIN"), "mps", "the other sense");
}

#[test]
fn nothing_is_dropped_or_merged_in_silence() {
    let text = format!("OBJSENSE MAX\n{FURNITURE}");
    assert_read(
        &format!("{text}BOUNDS\n UP BND tables 1\n"),
        "mps",
        "450",
        "follows ENDATA",
    );
    assert_read(
        &text.replace("BOUNDS", "BOUNDS tables"),
        "mps",
        "450",
        "its line opens a section",
    );
    assert_read(
        &text.replace("ENDATA", " UP BND tables 1\n UP BND tables 9\nENDATA"),
        "mps",
        "450",
        "earlier bound 1",
    );
    assert_read(
        &text.replace("RHS\n", " chairs OBJ 70\nRHS\n"),
        "mps",
        "1000",
        "entries further up",
    );
}

#[test]
fn a_dollar_starts_a_comment_unless_it_is_a_name() {
    let text = format!("OBJSENSE MAX\n{FURNITURE}");
    assert_read(&text.replace("hours", "$"), "mps", "450", "");
    assert_read(&text.replace("tables", "$"), "mps", "450", "");
    assert_read(&text.replace("OBJ 30", "OBJ 30 $ wood 9"), "mps", "450", "");
}

#[test]
fn a_member_goes_to_the_set_that_it_names() {
    for sets in [
        " S1 SOS s1 1\n s1 chairs 1\n s1 tables 2",
        " S1 SOS s1 1\n s1 chairs:1\n s1 tables:2",
        " S1 SOS a 1\n a chairs 1\n S1 SOS b 1\n a tables 2",
    ] {
        let text = format!(
            "OBJSENSE MAX\n{}",
            FURNITURE.replace("ENDATA", &format!("SOS\n{sets}\nENDATA"))
        );
        assert_read(&text, "mps", "400", "");
    }
}
