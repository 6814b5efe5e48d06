//! The LP format.

use longeron::{Format, Model};

use super::*;

const KEYWORDS: &str = "min max minimize maximum st s.t. bound bounds free gen general generals int integer bin binary \
                        binaries semi semis sos end pwl subject to user cuts constraints continuous Bin END inf";

/// Maximises `x`, which is at most 100, under more rows and sections.
fn with(rest: &str) -> String {
    format!("Maximize\n obj: x\nSubject To\n c0: x <= 100\n{rest}\nEnd\n")
}

/// Each variable's type and bounds and each row, with `name` written as `v`.
fn meaning(text: &str, name: &str) -> String {
    let text = text.replace('@', name);
    let model = Model::parse(&text, Format::Lp).unwrap_or_else(|error| panic!("{text}\n{error}"));
    let mut exported = Vec::new();
    model
        .export(longeron::ExportFormat::Lp, &mut exported)
        .unwrap();
    let exported = String::from_utf8(exported).unwrap();
    let first = exported.split_whitespace().nth(4).unwrap();
    let words = exported.split_whitespace().map(|word| {
        if word.trim_end_matches(':') == first {
            "v"
        } else {
            word
        }
    });
    words.collect::<Vec<_>>().join(" ")
}

#[test]
fn a_variable_may_be_called_like_a_keyword() {
    let layouts = [
        // As PuLP writes.
        "\\* m *\\\nMaximize\nOBJ: @ + y + z\nSubject To\n_C1: 2 @ + y <= 7\nBounds\n @ free\n 0 <= y <= 9\n\
         Generals\n@\ny\nBinaries\nz\nEnd\n",
        "Maximize\nOBJ: @ + y + z\nSubject To\n_C1: y <= 7\nGenerals\ny\nBinaries\nz\n@\nEnd\n",
        // As HiGHS writes.
        "max\n obj: +1 @ +1 y +1 z\nst\n r: +2 @ +1 y <= +7\nbounds\n @ <= 9\nbin\n z\ngen\n @\n y\nsemi\nend\n",
        // As SCIP writes.
        "Maximize\n Obj: +1 @ +1 y +1 z\nSubject to\n r: +2 @ <= +7\nBinaries\n z\nGenerals\n @ y\nEnd\n",
        // Lines broken anywhere, and rows without names.
        "Maximize\n obj: 2\n @\nSubject To\n @ + y <= 7\n y + 2\n @\n >= 1\n @\n >= 1\n @: y <= 3\nEnd\n",
    ];
    for layout in layouts {
        let expected = meaning(layout, "v");
        for name in KEYWORDS.split(' ') {
            assert_eq!(meaning(layout, name), expected, "{name} in {layout}");
        }
    }
}

#[test]
fn a_keyword_that_the_layout_leaves_in_doubt_gets_a_warning() {
    let flat = "Minimize\nOBJ: bin + items + trucks\nSubject To\n_C1: 2 bin >= 3\n_C2: 2 items >= 3\n\
                _C3: 2 trucks >= 3\nGenerals\nbin\nitems\ntrucks\nEnd\n";
    assert_read(flat, "lp", "6", "read here as the variable");
    assert_read(
        &flat.replace("\nbin\nitems\ntrucks", "\n bin\n items\n trucks"),
        "lp",
        "6",
        "",
    );
    assert_read(
        &with(" bin + y <= 9\ngen\ny\nbin\nx"),
        "lp",
        "1",
        "read here as the keyword",
    );
    let twice = with(" x + Generals >= 102\nGenerals\nx\nBinaries\nGenerals");
    assert_read(&twice, "lp", "infeasible", "read here as the variable");
    assert_read(
        &with(" y <= 9\ngen\n y\n bin\n x"),
        "lp",
        "1",
        "indented like a name",
    );
}

#[test]
fn sections_go_by_all_their_names() {
    for word in ["int", "INTS", "gens", "Integer"] {
        let text = format!(
            "Maximize\n 3 x + 2 y\nSubject To\n c: x + y <= 7.5\nBinary\n y\n{word}\n x\nEnd\n"
        );
        assert_read(&text, "lp", "21", "");
    }
    for (word, result) in [
        ("semi continuous", "5/2"),
        ("Semicontinuous", "5/2"),
        ("semi-integer", "3"),
    ] {
        let text = format!(
            "min\n x + y\nst\n x >= 1\nbounds\n 2.5 <= x <= 9\n 2 <= y <= 9\n{word}\n x y\nend"
        );
        assert_read(&text, "lp", result, "");
    }
}

#[test]
fn an_unknown_section_is_named() {
    assert_refused(
        &with(" y <= 1\nBinary\n y\nIntgers\n x"),
        "lp",
        "`Intgers` is not a section",
    );
    assert_refused(&with("Bonds\n x <= 5"), "lp", "`Bonds` is not a section");
    assert_refused(
        &with("Bounds\n x <= 5\nFree\n x"),
        "lp",
        "`Free` is not a section",
    );
    assert_read(
        &with("General\nIntgers\nx"),
        "lp",
        "100",
        "opens no section",
    );
    assert_read(
        &with("Lazy\n - x >= -5"),
        "lp",
        "100",
        "`Lazy` is not a section",
    );
    assert_read(&with("Bounds:\n -5 <= x <= 5"), "lp", "5", "names a row");
}

#[test]
fn a_comment_hides_only_what_it_encloses() {
    assert_read(
        &with("\\*** capacity ***\n c1: x <= 5\n\\* demand *\\\n c2: x >= 1"),
        "lp",
        "5",
        "",
    );
    assert_read(
        &with("\\* capacity\n c1: x <= 5\n\\ demand *\\"),
        "lp",
        "5",
        "",
    );
    assert_read(
        &with("\\* capacity\n c1: x <= 5\n\\* off\n c2: x <= 4\n*\\"),
        "lp",
        "5",
        "",
    );
    assert_read(&with("\\ capacity\r c1: x <= 5"), "lp", "5", "");
    assert_read(
        &with("\\* capacity *\\ c1: x <= 5"),
        "lp",
        "5",
        "other solvers skip the whole line",
    );
    assert_read(
        &with("\\* constant term = 5 *\\"),
        "lp",
        "100",
        "constant is only in a comment",
    );
    assert_read(
        &with("\\   Obj. scale       : 1\n\\   Obj. offset      : 0"),
        "lp",
        "100",
        "",
    );
    assert_refused(&with("*\\"), "lp", "closes no comment");
}

#[test]
fn a_hyphen_does_not_split_a_name_in_silence() {
    let model =
        |name: &str| format!("Maximize\n 3 {name} + 2 y\nSubject To\n c: {name} + y <= 7\nEnd\n");
    assert_read(
        &model("ship[Saint-Denis]"),
        "lp",
        "21",
        "the name of one variable",
    );
    assert_read(&model("stock(t+1)"), "lp", "21", "the name of one variable");
    assert_read(
        &model("Saint-Denis"),
        "lp",
        "unbounded",
        "`Saint-Denis` is read as a subtraction",
    );
    assert_read(&model("x-1"), "lp", "23", "`x-1` is read as a subtraction");
    assert_read(&with(" max-load: x <= 5\n 2nd-row: x <= 4"), "lp", "4", "");
    assert_read("max\n x[1]+y\nst\n x[1]-y<=1\n y<=2\nend", "lp", "5", "");
    assert_refused(&with("General\n x-1"), "lp", "cannot hold a hyphen");
}

#[test]
fn a_right_side_is_one_number() {
    for row in [
        " x <= 10 - 2\n q >= 2",
        " x <= 10 + 2\n - q <= 2",
        " x <= 10 2\n q >= 2",
        " x <= 10/2",
        " x <= 2 * 5",
    ] {
        assert_refused(&with(row), "lp", "a number alone");
    }
    assert_refused(
        &with("Bounds\n x <= 10 - 2\n x >= 1"),
        "lp",
        "a number alone",
    );
    assert_refused(&with("Bounds\n x <= 10/2"), "lp", "no arithmetic");
    assert_read(
        &with(" x <= 10\n - 2\n q >= 2"),
        "lp",
        "infeasible",
        "the coefficient of `q`",
    );
    assert_read(
        &with(" 2 <= x + 3\n q <= 4"),
        "lp",
        "4",
        "the coefficient of `q`",
    );
    assert_read(&with(" x <= 10 c2: x <= 9\n - x >= -8"), "lp", "8", "");
}

#[test]
fn what_only_passes_for_a_name_is_pointed_out() {
    for (term, reason) in [
        ("nan", "not as a number"),
        ("Inf", "not as a number"),
        ("x/2", "not as arithmetic"),
        ("abs(x)", "not as arithmetic"),
        ("2(x)", "not as arithmetic"),
        ("1,5x", "punctuation"),
        ("y\u{2212}x", "typeset sign"),
        ("y\u{1b}", "invisible character"),
        ("f(y", "do not match"),
        ("2 y + 2nd", "`2nd` is read as a product"),
    ] {
        assert_read(&with(&format!(" r: x + {term} >= 2")), "lp", "100", reason);
    }
    assert_refused(&with(" r: 2 (x + y) <= 4"), "lp", "parentheses");
    assert_refused(&with(" r: nan x <= 4"), "lp", "not a finite number");
}

#[test]
fn a_bound_changes_only_its_own_side() {
    let model = |bounds: &str| {
        format!("Minimize\n obj: y\nSubject To\n c1: x + y >= 0\nBounds\n{bounds}\nEnd\n")
    };
    assert_read(
        &model(" x <= -2"),
        "lp",
        "infeasible",
        "lower bound is still 0",
    );
    assert_read(&model(" x <= -2\n x >= -inf"), "lp", "2", "");
    assert_read(
        &with("Bounds\n x <= 5\n x <= 7"),
        "lp",
        "7",
        "replaces the earlier bound 5",
    );
}

#[test]
fn an_exported_name_may_be_a_keyword() {
    let text = "Maximize\n obj: + 1 int + 1 bins\n    + 1 y\nSubject To\n r0: + 2 int + 2 bins\n    + 2 y <= 7\nBounds\n \
                0 <= int <= +inf\n 0 <= bins <= +inf\n 0 <= y <= +inf\nGeneral\n int\n bins\n y\nEnd\n";
    assert_read(text, "lp", "3", "");
    let exported = answer(feed(
        spawn(&["export", "-", "--format", "lp", "--to", "lp"]),
        text,
    ));
    assert_read(&exported, "lp", "3", "");
}
