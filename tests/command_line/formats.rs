//! LP, OPB, the special constraints, and `longeron export`.

use std::fs;

use super::*;

#[test]
fn an_empty_file_is_no_model() {
    for format in ["mps", "lp", "opb"] {
        assert!(complaint(solve("\n", format, &[])).contains("<stdin>"));
    }
}

/// The optimum, or the status. Its solution and its certificate must pass `check`.
fn result(text: &str, format: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let [model, solution, proof] = [&format!("m.{format}"), "s.sol", "proof"]
        .map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    fs::write(&model, text).unwrap();
    let [plain, certified] = [["--solution", &solution], ["--certificate", &proof]].map(|flags| {
        report(solve_file(
            Path::new(&model),
            &[flags[0], flags[1], "--json"],
        ))
    });
    assert_eq!(
        (&plain["status"], &plain["objective"]),
        (&certified["status"], &certified["objective"])
    );
    for file in [proof]
        .into_iter()
        .chain((plain["status"] != "infeasible").then_some(solution))
    {
        answer(feed(spawn(&["check", &model, &file]), ""));
    }
    plain["objective"]
        .as_str()
        .or(plain["status"].as_str())
        .unwrap()
        .to_owned()
}

fn export(text: &str, format: &str, to: &str) -> Output {
    feed(
        spawn(&["export", "-", "--format", format, "--to", to]),
        text,
    )
}

const LP: [(&str, &str); 12] = [
    (
        "\\* block\n*\\ MAXIMISE 3x + 2 y - -1.5 \\ note\nsuch that x+y<=4\n end: x =< 3\n c: -2 <= x - y <= 1e0\nEND",
        "12",
    ),
    (
        "min\n cost: inflow + 2 e1\ns.t.\n inflow + e1\n >= 1\nbounds\n inflow free\n 1 >= e1 >= -inf\n inflow <= 5\nend",
        "-3",
    ),
    (
        "max\n obj: 2 * x[1] + y\nst\n r: 2 x[1] + 2 y + 1 < 6\ngeneral\n x[1]\nbinary y\nend",
        "4",
    ),
    ("min\n obj:\nst\n empty: 0 >= 1\nend", "infeasible"),
    (
        "max\n obj: x\nst\n b = 1 -> x <= 7\n off: b = 0 -> x + b <= 2\nbin\n b\nend",
        "7",
    ),
    (
        "min\n obj: x\nst\n x >= 1\nbounds\n 3 <= x <= 5\nsemi-continuous\n x\nend",
        "3",
    ),
    (
        "min\n obj: x\nst\n x <= 9\nbounds\n 3 <= x <= 5\nsemi\n x\nend",
        "0",
    ),
    (
        "max\n obj: x\nst\n x <= -1\nbounds\n -5 <= x <= -3\nsemi\n x\nend",
        "-3",
    ),
    (
        "max\n obj: a + 2 b - 3 c\nst\n a + b - c <= 9\nbounds\n a <= 4\n b <= 2\n -1 <= c <= 1\nsos\n s: S1:: a:1 b:2 c:3\nend",
        "4",
    ),
    (
        "max\n obj: 3 a + b + 2 c + 3 d\nst\nbounds\n a <= 1\n b <= 1\n c <= 1\n d <= 1\nsos\n S2:: d:4 a:1 b:2 c:3\nend",
        "5",
    ),
    (
        "max\n obj: a + b + c\nst\n a <= 2\n c <= 3\n b = 0\nsos\n s: S2:: a:1 b:2 c:3\nend",
        "3",
    ),
    (
        "max\n obj: x\nst\n 3 x - 3 y >= 1\n 3 x - 3 y <= 2\ngen\n x y\nend",
        "infeasible",
    ),
];

#[test]
fn lp_files_and_their_exports_agree() {
    for (text, expected) in LP {
        assert_eq!(result(text, "lp"), expected, "{text}");
        for to in ["mps", "lp"] {
            let exported = answer(export(text, "lp", to));
            let again = report(solve(&exported, to, &["--json"]));
            assert_eq!(
                again["objective"].as_str().or(again["status"].as_str()),
                Some(expected),
                "{exported}"
            );
        }
    }
}

#[test]
fn opb_in_both_spellings_with_products_and_huge_coefficients() {
    assert_eq!(
        result(
            "* comment\nmin: +1*x1 +2*x2 -3*~x3;\n+1*x1 +1*x2\n* inside\n+1*x3 >= +2;\n",
            "opb"
        ),
        "0"
    );
    assert_eq!(
        result("min: -5 x1 ~x2 +1 x1 ;\n1 x2 x3 1 x1 = 1 ;", "opb"),
        "-4"
    );
    let huge = "1".repeat(130);
    assert_eq!(
        result(&format!("+{huge}0 a +{huge}1 b = {huge}2 ;"), "opb"),
        "infeasible"
    );
}

#[test]
fn mps_sets_indicators_and_semi_continuous_bounds() {
    let text = "OBJSENSE MAX\nROWS\n N gain\n L cap\nCOLUMNS\n a gain 3 cap 1\n b gain 1\n c gain 2\n on gain 1\n s gain -1 cap -1\nRHS\n rhs cap 1\n\
        BOUNDS\n UP bnd a 2\n UP bnd b 2\n UP bnd c 2\n BV bnd on\n LO bnd s 1.25\n SC bnd s 4\nSOS\n S2 SOS set 1\n    a 1\n    b 2\n    c 3\nINDICATORS\n IF cap on 1\nENDATA\n";
    assert_eq!(result(text, "mps"), "8");
    assert_eq!(
        result(&text.replace("on gain 1", "on gain 2"), "mps"),
        "35/4"
    );
}

#[test]
fn what_cannot_be_read_is_refused_by_name() {
    for (text, format, cause) in [
        ("min\n obj: x + [ x^2 ] / 2\nst\nend", "lp", "quadratic"),
        ("min\n obj: x\nst\n c: x * y <= 1\nend", "lp", "quadratic"),
        ("min\n obj: x\nst\n c: x >= 1\n", "lp", "truncated"),
        (
            "min\n obj: x\nst\n c: x >= 1 y\n d: x <= 2\nend",
            "lp",
            "a number alone",
        ),
        ("min\n obj: x y\nst\nend", "lp", "found `y`"),
        ("min\n obj: x\nst\n y = 1 -> x >= 1\nend", "lp", "binary"),
        (
            "min\n obj: x\nst\nGeneral Constraints\n g: x = ABS ( y )\nend",
            "lp",
            "general constraints",
        ),
        (
            "min\n obj: x + y\nst\nsos\n s: S2:: x:1 y:1\nend",
            "lp",
            "weight 1",
        ),
        ("+1 x1 >= 1", "opb", "truncated"),
        ("+1 x1 + >= 1;", "opb", "a number"),
        ("soft: 5;\n[2] +1 x1 >= 1;", "opb", "WBO"),
    ] {
        let message = complaint(solve(text, format, &[]));
        assert!(
            message.contains(cause) && message.contains("<stdin>:"),
            "{text}: {message}"
        );
    }
}

#[test]
fn an_exported_platform_keeps_its_schedule() {
    let model = format!(
        "{PLATFORM}var share: real; 3 * share >= m(tasks[2], cabinets[1]);\nmin share + (sum t in tasks: m(t, cabinets[0]));"
    );
    assert_eq!(result(&model, "imt"), "7/3");
    for to in ["mps", "lp"] {
        assert_eq!(result(&answer(export(&model, "imt", to)), to), "7/3");
    }
    assert!(answer(export(&model, "imt", "smt2")).contains("(declare-const |$m(fast,left)| Int)"));
    assert!(
        complaint(export(&format!("{model} min share;"), "imt", "lp")).contains("one objective")
    );
}
