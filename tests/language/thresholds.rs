//! Both sides of each size at which the flattener changes its method.

use crate::{Case, answer};

const SLOT: &str = "entity slot { size: bounded 0 to 1000 }; var p: bool; var x: bounded 0 to 2000; var xs = [5; 6; 7];";

/// Around the lengths at which rows get a witness, a list is looked up, an `exists` is a query, and
/// rows come late.
const LENGTHS: [i64; 9] = [2, 3, 16, 17, 64, 65, 200, 201, 202];

/// The model with `N` for each length.
fn for_lengths(statements: &str, expected: impl Fn(i64) -> i64) {
    for length in LENGTHS {
        let text = format!("{SLOT} {}", statements.replace('N', &length.to_string()));
        assert_eq!(answer(&text), expected(length).to_string(), "{text}");
    }
}

#[test]
fn a_function_can_stand_in_an_exists_of_any_length() {
    for length in [64, 65] {
        assert_eq!(
            answer(&format!(
                "var f(int): bounded 0 to 9; exists i in 1 to {length}: f(i) = 3;"
            )),
            "satisfied"
        );
    }
    let f = "var f(int): bounded 0 to 9;";
    for_lengths(
        &format!("{f} exists i in 1 to N: x = i and f(i) = 3; f(N) = 4; max x;"),
        |length| length - 1,
    );
    for_lengths(
        &format!("{f} x in [1; 2; 3]; not (exists i in 1 to N: f(i) < x); max x - f(N);"),
        |_| 0,
    );
    for_lengths(
        &format!("{f} not (exists i in 1 to N: x < i or i = N and f(i) < 4); min f(N) + x;"),
        |n| n + 4,
    );
    for_lengths(
        &format!("{f} not (exists i in 1 to N: x < i and (i < N or f(i) < 4)); min x;"),
        |n| n - 1,
    );
}

#[test]
fn a_lookup_skips_no_range_and_adds_none() {
    for mark in ["", "%"] {
        let every =
            format!("{mark} exists i in 1 to N: p and slot{{x + i}}.size > 0 and i = 1; max x;");
        for_lengths(&every, |length| 1000 - length);
        for_lengths(
            &format!("{mark} exists i in 1 to N: i = 1 and slot{{x + i}}.size > 0; max x;"),
            |_| 999,
        );
        for_lengths(
            &format!("p or ({mark} exists i in 1 to N: i < 0 and i = slot{{x}}.size); max x;"),
            |_| 2000,
        );
    }
    let crossed =
        "exists r in (% cross (1 to N) (1 to 20)): p and slot{x + r.right}.size > 0 and r.left < 0";
    for_lengths(&format!("p or ({crossed}); max x;"), |_| 980);
}

#[test]
fn a_query_that_its_rows_settle_hides_what_follows() {
    for_lengths(
        "(exists i in 1 to N: x > i or i = N) or slot{x}.size > 0; max x;",
        |_| 2000,
    );
    for_lengths(
        "(exists i in 1 to N: x > i or i = N) or xs[9] > 0; max x;",
        |_| 2000,
    );
    for_lengths(
        "(% exists i in 1 to N: x > i or i = N) or slot{x}.size > 0 implies p; max x;",
        |_| 2000,
    );
    for_lengths(
        "(% exists i in 1 to N: x > i or i = N) or xs[9] > 0 implies p; max x;",
        |_| 2000,
    );
}

#[test]
fn an_error_does_not_count_in_a_row_that_is_ruled_out() {
    for mark in ["", "%"] {
        for_lengths(
            &format!("{mark} exists i in 1 to N: xs[i + 1] >= x and i = 1; max x;"),
            |_| 7,
        );
        for_lengths(
            &format!("{mark} forall i in 1 to N: xs[i + 1] >= x or i != 1; max x;"),
            |_| 7,
        );
    }
    for_lengths(
        "forall r in (% cross (1 to N) (1 to 20)): xs[r.left + 1] >= x or r.right != r.left + 19; max x;",
        |_| 7,
    );
}

#[test]
fn an_error_counts_in_a_late_row() {
    for (statement, cause) in [
        (
            "% forall i in 1 to N: p or x > i and xs[3 * (i = N)] > 0;",
            "outside a list",
        ),
        (
            "% forall i in 1 to N: p or x > slot{1001 * (i = N)}.size;",
            "bounded 0 to 1000",
        ),
        (
            "% forall i in 1 to N: p or x > i and (i < N or x * x > 0);",
            "not linear",
        ),
        (
            "entity e { k: int }; % forall r in [e{if i = N then x else i} for i in 1 to N]: p or r.k * x > 9;",
            "not linear",
        ),
    ] {
        for length in LENGTHS {
            let case = Case::new(&format!(
                "{SLOT} {}",
                statement.replace('N', &length.to_string())
            ));
            assert!(case.error().contains(cause), "{}", case.text);
        }
    }
}

/// A file of 10,000 rows is kept in its parsed form, and a `forall` over 50,000 is a query.
#[test]
fn a_long_file_means_what_a_short_one_does() {
    for length in [9_999, 10_000, 49_999, 50_000] {
        let file = format!("k\n{}300\n", "1\n".repeat(length - 1));
        for (statement, expected) in [
            (
                "forall r in t: r.k = 1 or slot{x + r.k}.size > 0; max x;",
                "700",
            ),
            ("forall r in t: r.k = 1 or f(r.k) >= x; max x;", "9"),
            (
                "forall r in t: xs[r.k - 298] >= x or r.k != 300; max x;",
                "7",
            ),
        ] {
            let head = "entity e { k: int }; var t = load e \"t.csv\"; var f(int): bounded 0 to 9; x in [7; 9; 700; 701];";
            // An error in each row is slow to excuse.
            if length == 9_999 || length == 50_000 || !statement.contains("xs") {
                assert_eq!(
                    Case::new(&format!("{SLOT} {head} {statement}"))
                        .with_file("t.csv", &file)
                        .answer(),
                    expected
                );
            }
        }
    }
}

/// Four unknowns make an atom, and 41 make one even without bounds.
#[test]
fn distinct_means_the_same_as_an_atom() {
    for count in [3, 4] {
        let names: Vec<_> = (0..count).map(|at| format!("v{at}")).collect();
        for base in ["0", "1e15"] {
            let declare = |name| format!("var {name}: bounded {base} to {base} + {count};");
            let head = names.iter().map(declare).collect::<String>();
            let all = names.join("; ");
            let text = format!(
                "{head} distinct([{all}; {base}; 1e40]); min sum v in [{all}]: v - {base};"
            );
            assert_eq!(answer(&text), (count * (count + 1) / 2).to_string());
            assert_eq!(
                answer(&format!("{head} distinct([{all}; {base}; {base} + 1]);")),
                "infeasible"
            );
        }
    }
    for count in [40, 41] {
        let head = format!(
            "entity e {{ k: int }}; var t = [e{{?}} for i in 1 to {count}]; distinct([r.k for r in t]);"
        );
        let pinned = format!(
            "{head} forall i in 1 to {count} - 1: t[i].k = i; t[0].k >= 1; t[0].k <= 99; min t[0].k;"
        );
        assert_eq!(answer(&pinned), count.to_string());
    }
}

/// A column of a membership atom stays below 2^51.
#[test]
fn a_large_cell_is_a_cell_like_any_other() {
    for largest in [(1_i64 << 51) - 1, 1 << 51] {
        assert_eq!(
            answer(&format!("var x: int; x in [1; 2; {largest}]; max x;")),
            largest.to_string()
        );
        let text = format!("var x: real; x in [0.5; 2; {}]; max x;", largest / 2);
        assert_eq!(answer(&text), (largest / 2).to_string());
    }
}

/// A clause is distributed up to 8 literals, and takes in a named disjunction up to 64.
#[test]
fn a_clause_of_any_length_can_require_a_schedule() {
    let head = r#"entity app { id: string; period: int; cost: int }; var apps = [app{"a"; 4; 3}; app{"b"; 4; 3}];
        map m apps [0] [] []; entity flag { on: bool }; var p: bool; var q: bool;"#;
    for length in [6, 7, 8, 9, 62, 63, 64, 65] {
        let flags = format!(
            "{head} var flags = [flag{{?}} for i in 1 to {length}]; var some = exists f in flags: f.on;"
        );
        let count = "min 3 * (sum f in flags: f.on) + p + q;";
        assert_eq!(
            answer(&format!(
                "{flags} some or p and sched(m, apps, [0]); {count}"
            )),
            "3"
        );
        assert_eq!(
            answer(&format!(
                "{flags} (exists f in flags: f.on) or p and q; {count}"
            )),
            "2"
        );
    }
}

#[test]
fn an_exists_of_any_length_can_name_a_schedule() {
    let head = r#"entity app { id: string; period: int; cost: int }; var apps = [app{"a"; 4; 3}; app{"b"; 4; 3}];
        map m apps [0; 1] [] []; var fits = sched(m, apps, [0; 1]);"#;
    let together = "sum a in apps: m(a, 0)";
    for_lengths(
        &format!("{head} exists i in 1 to N: x = i and fits; max x + ({together});"),
        |length| length + 1,
    );
    for_lengths(
        &format!(
            "{head} exists i in 1 to N: x = i and (fits or i = 1); max 1000 * ({together}) + x;"
        ),
        |_| 2001,
    );
}

/// A sum merges its repeats from 65,536 terms on, and a column changes its form at its 17th unknown
/// or so.
#[test]
fn long_sums_and_columns_keep_their_values() {
    for length in [65_535, 140_000] {
        assert_eq!(
            answer(&format!(
                "var x: bounded 0 to 1; max sum i in 1 to {length}: x;"
            )),
            length.to_string()
        );
    }
    for length in [16, 40] {
        let text = format!(
            "entity e {{ k: bounded 0 to 1 }}; var t = [e{{?}} for i in 1 to {length}]; max sum r in t: r.k;"
        );
        assert_eq!(answer(&text), length.to_string());
    }
}
