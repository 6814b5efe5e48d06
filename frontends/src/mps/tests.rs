use std::path::Path;

use longeron_model::{Model, Rational, Sense};

use crate::{Loaded, ReadError};

const FIXED: &str = "\
NAME          TWO WORDS
OBJSENSE
    MAX
ROWS
 N  GAIN
 N  SPARE
 L  VAN CAP
COLUMNS
    M1        'MARKER'                 'INTORG'
    BOX S     GAIN               0.1   VAN CAP              3
    M2        'MARKER'                 'INTEND'
    CAF\u{c9} L    SPARE                1   VAN CAP         2.5D+1
RHS
              VAN CAP             14   GAIN              -2.5
BOUNDS
 UP MY SET    CAF\u{c9} L               2
ENDATA";

fn read(text: &str) -> Result<Loaded, ReadError> {
    super::read(text, Path::new("m.mps"), &|| false)
}

/// A model with the column `x` in one row `r` of the given type, followed by more sections.
fn single(kind: &str, sections: &str) -> String {
    format!("NAME\nROWS\n N z\n {kind} r\nCOLUMNS\n x z 1 r 1\n{sections}\nENDATA\n")
}

fn interval(lower: &Option<Rational>, upper: &Option<Rational>) -> String {
    [lower, upper]
        .map(|side| side.as_ref().map(Rational::to_string).unwrap_or_default())
        .join("..")
}

fn domains(model: &Model) -> Vec<String> {
    let kind = |integer| if integer { "int " } else { "" };
    model
        .variables
        .iter()
        .map(|x| format!("{}{}", kind(x.is_integer()), interval(&x.lower, &x.upper)))
        .collect()
}

fn coefficients(terms: &[(longeron_model::VarId, Rational)]) -> Vec<String> {
    terms.iter().map(|term| term.1.to_string()).collect()
}

#[test]
fn fixed_layout_keeps_spaces_in_names() {
    for text in [FIXED.to_owned(), FIXED.replace('\n', "\r\n")] {
        let model = read(&text).unwrap().model;
        let names: Vec<_> = model
            .variables
            .iter()
            .map(|x| x.name.as_deref().unwrap())
            .collect();
        assert_eq!(names, ["BOX S", "CAF\u{c9} L"]);
        assert_eq!(domains(&model), ["int 0..1", "0..2"]);
        let ([objective], [row]) = (&model.objectives[..], model.rows().as_slice()) else {
            panic!("{model:?}")
        };
        assert_eq!(
            (objective.sense, &objective.expression.constant),
            (Sense::Maximise, &Rational::new(5, 2))
        );
        assert_eq!(coefficients(&objective.expression.terms), ["1/10"]);
        assert_eq!(coefficients(&row.terms), ["3", "25"]);
        assert_eq!(interval(&row.lower, &row.upper), "..14");
        let origin = &model.origins[row.origin.unwrap()];
        assert_eq!(
            (&*origin.label, origin.location.as_ref().unwrap().line),
            ("VAN CAP", 7)
        );
    }
}

#[test]
fn free_layout_needs_no_indentation() {
    let text = "OBJSENSE\nmax\nOBJNAME b\nROWS\nN a\nN b\nG r\nCOLUMNS\nRHS\tb 2 r 1 $ note\nRHS\nRHS r 4\nENDATA\nnotes";
    let model = read(text).unwrap().model;
    assert_eq!(model.objectives[0].sense, Sense::Maximise);
    assert_eq!(coefficients(&model.objectives[0].expression.terms), ["2"]);
    assert_eq!(model.rows().as_slice()[0].lower, Some(4.into()));
}

#[test]
fn bounds_follow_the_conventions() {
    for (bounds, domain, warnings) in [
        (" UP b x 4", "0..4", 0),
        (" UP x -4", "..-4", 1),
        (" UP x -4\n LO x 0", "0..-4", 0),
        (" LO b x -0.25", "-1/4..", 0),
        (" FX b x 1e-2", "1/100..1/100", 0),
        (" FR x", "..", 0),
        (" UP b x 3\n MI b x", "..3", 0),
        (" UP b x 3\n PL b x 0", "0..", 0),
        (" BV x 1", "int 0..1", 0),
        (" LI b x 2", "int 2..", 0),
        (" ui b x 7", "int 0..7", 0),
        (" LO b x -1e20\n UP b x 2e30", "..", 0),
        (" LO b x -Inf\n UP b x 3e20", "..300000000000000000000", 0),
        (" LO b x 1e30", "1..0", 1),
        (" UP b x 1\n UP other x 2", "0..1", 1),
    ] {
        let loaded = read(&single("L", &format!("BOUNDS\n{bounds}"))).unwrap();
        assert_eq!(
            (domains(&loaded.model)[0].as_str(), loaded.warnings.len()),
            (domain, warnings),
            "{bounds}"
        );
    }
}

#[test]
fn ranges_widen_the_open_side() {
    for (kind, range, expected) in [
        ("L", "-2", "3..5"),
        ("G", "-2", "5..7"),
        ("E", "2", "5..7"),
        ("E", "-2", "3..5"),
        ("E", "0", "5..5"),
        ("E", "1e30", "5.."),
        ("L", "1e30", "..5"),
    ] {
        let model = read(&single(kind, &format!("RHS\n b r 5\nRANGES\n r {range}")))
            .unwrap()
            .model;
        let row = &model.rows().as_slice()[0];
        assert_eq!(interval(&row.lower, &row.upper), expected, "{kind} {range}");
    }
}

#[test]
fn repeated_entries_are_added_with_a_warning() {
    let loaded = read(&single("L", &" x r 1\n".repeat(30))).unwrap();
    assert_eq!(
        coefficients(&loaded.model.rows().as_slice()[0].terms),
        ["31"]
    );
    assert_eq!(
        loaded.warnings.last().unwrap().cause,
        "20 more warnings are not shown"
    );
}

#[test]
fn short_decimals_agree_with_the_general_parser() {
    for text in [
        "0",
        "-0.0",
        "1.",
        ".5",
        "-.125",
        "100",
        "1.2300",
        "999999999999999999",
        ".00000000000000001",
    ] {
        assert_eq!(
            super::number::exact(text).ok(),
            Some(text.parse().unwrap()),
            "{text}"
        );
    }
    for text in ["", ".", "-", "-.", "1.2.3", "--1", "1x", "nan"] {
        assert!(super::number::exact(text).is_err(), "{text}");
    }
}

#[test]
fn free_fields_agree_with_the_standard_library() {
    for (width, gap) in (1..70).flat_map(|width| [" ", "\t", "   "].map(|gap| (width, gap))) {
        let line = [
            "!".repeat(width),
            "\u{e9}\u{a0}".to_owned(),
            "~".repeat(width),
        ]
        .join(gap);
        let mut fields = Vec::new();
        assert!(super::Layout::Free.split(&line, &mut fields).is_ok());
        assert_eq!(fields, line.split_ascii_whitespace().collect::<Vec<_>>());
    }
}

#[test]
fn errors_give_the_line_and_the_cause() {
    for (sections, expected) in [
        (" y typo 1", "m.mps:7:4: ROWS declares no row `typo`"),
        (" y r 1,5", "m.mps:7:6: expected a number, found `1,5`"),
        (" y r", "m.mps:7:2: expected a column's name"),
        (
            "ROWS\n G r",
            "m.mps:8:4: the row `r` was declared on line 4",
        ),
        ("BOUNDS\n UP b y 1", "m.mps:8:7: COLUMNS has no column `y`"),
        ("BOUND", "m.mps:7:1: `BOUND` is not a section"),
        ("QUADOBJ\n x x 1", "m.mps:7:1: quadratic terms (QUADOBJ)"),
        (
            "ENDATA\nNAME\nQMATRIX\n x x 1",
            "m.mps:9:1: quadratic terms (QMATRIX)",
        ),
        (
            "CSECTION k 0 QUAD\n x",
            "m.mps:7:1: conic constraints (CSECTION)",
        ),
        ("SOS\n x 1", "m.mps:8:2: expected S1 or S2"),
        (
            " S1 s 'MARKER' 'SOSORG'",
            "m.mps:7:16: special ordered sets",
        ),
        ("INDICATORS\n IF r x 2", "m.mps:8:2: expected IF, a row"),
    ] {
        let error = read(&single("L", sections)).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
    let error =
        read(&FIXED.replace("VAN CAP             14", "VAN CUP             14")).unwrap_err();
    assert_eq!(
        error.to_string(),
        "m.mps:14:15: ROWS declares no row `VAN CUP`"
    );
}

#[test]
fn every_truncation_is_an_error() {
    for (length, _) in FIXED.char_indices() {
        let Err(ReadError::Invalid(error)) = read(&FIXED[..length]) else {
            panic!("{length} bytes were accepted")
        };
        assert!(error.render_error().contains("m.mps"));
    }
}

#[test]
fn reading_can_be_interrupted() {
    assert_eq!(
        super::read(FIXED, Path::new("m.mps"), &|| true).unwrap_err(),
        ReadError::Interrupted
    );
}
