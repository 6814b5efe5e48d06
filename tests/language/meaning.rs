//! What a model requires without saying so holds in flattening, in late rows and in the check of a
//! solution.

use longeron::Verdict;

use crate::{Case, answer};

/// The string makes `check` compute a solution from the source.
const HEAD: &str =
    "entity slot { size: bounded 0 to 3 }; entity rack { sizes: list bounded 0 to 3 };
var note: string; var spare: bool; var x: int; var f(int): bounded 0 to 1;\n";

#[test]
fn a_range_holds_under_any_condition_on_unknowns() {
    for statement in [
        "slot{x}.size >= 1;",
        "spare or slot{x}.size >= 1;",
        "not spare implies slot{x}.size >= 1;",
        "not (not spare and slot{x}.size = 0);",
        "(if spare then 1 else slot{x}.size) >= 1;",
        "exists i in 0 to 1: spare and slot{i * x}.size >= 0;",
        "spare or (sum size in rack{[1; x]}.sizes: size) >= 1;",
        "spare or slot{if spare then abs(x) else 9}.size >= 1;",
        "% exists i in 0 to 1: spare and slot{i * x}.size >= 0;",
        "var few = % select i from 0 to 1 where spare or slot{x}.size >= i; (% count few) >= 1;",
        "var named = spare or slot{x}.size >= 1;",
    ] {
        let case = Case::new(&format!("{HEAD}{statement}"));
        assert!(
            case.faults("spare 1\nx 7\n").contains("model.imt:3: `size"),
            "{statement}"
        );
        assert!(
            matches!(case.check("spare 1\nx 3\n"), Verdict::Valid(_)),
            "{statement}"
        );
        assert_eq!(answer(&format!("{HEAD}{statement} x = 7;")), "infeasible");
    }
}

#[test]
fn a_known_operand_hides_a_range() {
    for statement in [
        "true or slot{x}.size >= 1;",
        "var unused = % select i from 0 to 1 where slot{x}.size >= i;",
    ] {
        assert_eq!(answer(&format!("{HEAD}{statement} x <= 7; max x;")), "7");
    }
}

#[test]
fn late_rows_bring_their_ranges() {
    let head =
        "entity slot { size: bounded 0 to 1000 }; var spare: bool; var x: bounded 0 to 2000;";
    for statement in [
        "forall r in 1 to 300: spare or slot{x + r}.size <= 600;",
        "% forall r in 1 to 300: spare or slot{x + r}.size <= 600;",
        "spare or (% forall r in 1 to 300: slot{x + r}.size <= 600);",
        "not (exists r in 1 to 300: not spare and slot{x + r}.size > 600);",
        "var over = % select r from 1 to 300 where not spare and slot{x + r}.size > 600; not (% exists r in over: true);",
        "% forall r in (% cross (0 to 20) (1 to 15)): spare or slot{x + r.left * r.right}.size <= 600;",
    ] {
        assert_eq!(answer(&format!("{head} {statement} max x;")), "700");
    }
}

#[test]
fn a_skipped_unknown_has_its_type() {
    let case = Case::new(&format!("{HEAD}spare or slot{{?}}.size + f(2) >= 1;"));
    assert!(case.faults("spare 1\n?3:15 4\n").contains("bounded 0 to 3"));
    assert!(case.faults("spare 1\nf(2) 2\n").contains("bounded 0 to 1"));
    assert!(
        case.faults("spare 1\nf(2) 0.5\n")
            .contains("not an integer")
    );
    assert!(matches!(
        case.check("spare 1\n?3:15 3\nf(2) 1\n"),
        Verdict::Valid(_)
    ));
}

#[test]
fn a_skipped_application_is_of_the_same_function() {
    let case = Case::new(&format!("{HEAD}spare or f(x) = 1; f(7) = 0;"));
    assert!(
        case.faults("spare 1\nx 7\nf@3:10 1\n")
            .contains("two values")
    );
    assert!(matches!(
        case.check("spare 1\nx 6\nf@3:10 1\n"),
        Verdict::Valid(_)
    ));
}

#[test]
fn a_value_beyond_its_bounds_reaches_nothing_that_they_hide() {
    let case = Case::new("var note: string; var x: bounded 0 to 5; x > 5 implies [1][9] = 1;");
    assert!(case.faults("x 6\n").contains("bounded 0 to 5"));
}

#[test]
fn a_solution_does_not_rename_the_items_of_a_map() {
    let text = "entity job { size: bounded 1 to 3 }; var jobs = [job{?}; job{?}]; map m jobs (0 to 1) [] [];
        forall j in jobs: j.size in [1; 2; 3] and m(j, 1); max sum j in jobs: j.size;";
    assert_eq!(answer(text), "6");
}

#[test]
fn a_solution_does_not_change_what_a_cell_names() {
    let text = r#"entity host { id: string; ram: int }; entity job { id: string; home: host };
        var spare = host{?; 1}; var hosts = load host "hosts.csv"; var jobs = load job "jobs.csv";
        spare.id in ["left"; "left"; "left"]; hosts[1].id = "left"; max jobs[0].home.ram;"#;
    let case = Case::new(text)
        .with_file("hosts.csv", "id,ram\nleft,8\n?,2\n")
        .with_file("jobs.csv", "id,home\na,left\n");
    assert_eq!(case.answer(), "8");
}

#[test]
fn a_projection_can_be_crossed_with_rows_that_are_written_out() {
    let head = "entity e { k: int }; var t = [e{1}; e{2}; e{3}]; var x: bounded 0 to 5; var y: bounded 4 to 5;";
    for others in [
        "[e{1}; e{2}]",
        "[e{2}; e{1}]",
        "[e{y}; e{y}; e{1}; e{2}; e{3}]",
    ] {
        for query in [
            format!("exists r in (% cross (% project k from t) {others}): x > r.right.k"),
            format!(
                "exists r in (% cross {others} (% project k from t)): x > r.left.k and x >= r.right.k"
            ),
            format!(
                "exists r in (% cross (% project k from t) (% cross t {others})): x > r.right.right.k and r.right.left.k > 1"
            ),
        ] {
            assert_eq!(answer(&format!("{head} {query}; min x;")), "2");
        }
    }
}
