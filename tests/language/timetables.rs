//! `timetable` and its terms, `m(a)`, `len`, `def`, and maps that plain requirements narrow.

use longeron::{Options, Status};

use crate::{Case, answer};

/// Five lines.
const PLATFORM: &str = r#"entity task { id: string; period: int; cost: int };
entity host { id: string; rack: int; powered: bool; bays: list int };
var a = task{"a"; 100; 10}; var b = task{"b"; 100; 10}; var c = task{"c"; 50; 5};
var tasks = [a; b; c]; var hosts = [host{"left"; 1; true; [1]}; host{"right"; 2; false; [2]}];
map m tasks hosts [] [];
"#;

fn with(rest: &str) -> String {
    format!("{PLATFORM}{rest}")
}

#[test]
fn the_terms_have_their_values() {
    for (rest, expected) in [
        (
            "timetable t m [a; b] hosts; coloc(m, a, b); max slack(t);",
            "400",
        ),
        (
            "timetable t m [a; b] hosts with x on h: gap = 5; coloc(m, a, b); max slack(t);",
            "350",
        ),
        (
            "timetable t m tasks hosts with x on h: tick = 30; max offset(t, a);",
            "90",
        ),
        (
            "timetable t m tasks hosts with x on h: cost = x.cost * h.rack; max cost(t, a);",
            "20",
        ),
        (
            "timetable t m tasks hosts with x on h: period = 2 * x.period; max offset(t, c);",
            "99",
        ),
        ("timetable t m tasks hosts; min wait(t, c, a, 7);", "57"),
        (
            "timetable t m tasks hosts; sep(m, a, b); min latency(t, [a; b], 7);",
            "27",
        ),
        (
            "timetable t m tasks hosts; min latency(t, [a; b], 7);",
            "20",
        ),
        (
            "timetable t m tasks hosts; var x: int; x = latency(t, [a; c; b], 7); min x;",
            "75",
        ),
        (
            "timetable t m tasks hosts; timetable u m tasks hosts; coloc(m, tasks); max offset(t, a) - offset(u, a);",
            "99",
        ),
        ("m(a).rack != m(b).rack; max m(a).rack + m(b).rack;", "3"),
        ("m(a).powered; max m(a).rack;", "1"),
        (r#"m(a).id = "right"; m(b) = m(a); min m(b).rack;"#, "2"),
        ("exists h in [hosts[1]]: m(a) = h; min m(a).rack;", "2"),
        (
            "def twice(x: int) = 2 * x; def far(x: task) = m(x).rack > 1; far(a); min twice(len(tasks)) + m(a).rack;",
            "8",
        ),
    ] {
        assert_eq!(answer(&with(rest)), expected, "{rest}");
    }
}

#[test]
fn a_mistake_is_an_error_with_its_line() {
    let timetable = "timetable t m [a; b] hosts;";
    for (rest, cause) in [
        (
            "timetable t m tasks hosts with x on h: gap = -1;".to_owned(),
            "the gap on `left` is -1",
        ),
        (
            "timetable t m tasks hosts with x on h: tick = 0;".to_owned(),
            "the tick on `left` is 0",
        ),
        (
            "timetable t m tasks hosts with x on h: period = 0;".to_owned(),
            "the period of `a` is 0",
        ),
        (
            "timetable t m tasks hosts with x on h: cost = 1 - h.rack;".to_owned(),
            "the cost of `a` on `right` is -1",
        ),
        (
            "timetable t m tasks hosts with x on h: cost = 1e13;".to_owned(),
            "to 2^40",
        ),
        (
            "var y: int; timetable t m tasks hosts with x on h: cost = y;".to_owned(),
            "is unknown",
        ),
        (
            "timetable t m tasks hosts with x on h: gap = x.cost;".to_owned(),
            "`gap` cannot depend on the task",
        ),
        (
            "timetable t m tasks hosts with x on h: period = h.rack;".to_owned(),
            "`period` cannot depend on the host",
        ),
        (
            "timetable t m tasks hosts with x on h: gap = 1, gap = 2;".to_owned(),
            "gap",
        ),
        (
            "timetable t m tasks hosts with x on h: speed = 1;".to_owned(),
            "speed",
        ),
        ("timetable t tasks tasks hosts;".to_owned(), "not a map"),
        (
            format!("{timetable} offset(t, c) = 0;"),
            "`c` is not among the tasks of `t`",
        ),
        (
            format!("{timetable} latency(t, tasks, 0) <= 9;"),
            "`c` is not among the tasks of `t`",
        ),
        (
            format!("{timetable} offset(m, a) = 0;"),
            "`m` is not a timetable",
        ),
        (
            format!("{timetable} wait(t, a, b) = 0;"),
            "wait(timetable, task, task, delay)",
        ),
        (format!("{timetable} wait(t, a, b, 0.5) = 0;"), "int"),
        (
            "timetable t m tasks [hosts[0]]; max slack(t);".to_owned(),
            "no task runs",
        ),
        (
            "len(m(a).bays) = 1;".to_owned(),
            "a list cannot depend on an item's host",
        ),
        ("def f(x: int) = f(x);".to_owned(), "`f`"),
        ("def f(x: int) = x; f(a) = 1;".to_owned(), "int"),
    ] {
        let error = Case::new(&with(&rest)).error();
        assert!(
            error.contains("model.imt:6:") && error.contains(cause),
            "{rest}\n{error}"
        );
    }
}

#[test]
fn an_unknown_host_is_accepted_or_refused_wherever_it_stands() {
    for rest in [
        "m(b, m(a));",
        "sep(m, m(a), b);",
        "distinct([m(a); m(b)]);",
        "distinct([m(a).id; m(b).id]);",
        "sched(m, tasks, [m(a)]);",
        "timetable t m tasks [m(a)];",
        "var hs = [m(a)]; map n tasks hs [] [];",
        "var hs = [m(a).id]; map n hs hosts [] [];",
        "map n hosts tasks [] []; n(m(a)) = b;",
        "map n hosts tasks [] []; n(m(a), b);",
        "entity pin { at: host; name: string }; pin{m(a); m(b).id}.at.rack = 1;",
        "entity pin { at: host }; exists p in [pin{m(x)} for x in tasks]: p.at = hosts[0];",
        "forall h in [m(a); m(b)]: h.powered;",
        "var x: bool; (if x then m(a) else m(b)) = hosts[0];",
        "var s: string; s = m(a).id;",
        "var f(int): int; f(m(a).rack) = 3;",
        "hosts[m(a).rack].powered;",
        "(% max h in [m(a); m(b)]: h.rack) = 2;",
        "exists h in (% select h in hosts: h = m(a)): h.powered;",
        "exists h in [m(a) for i in 1 to 100]: h.rack = 2;",
        "(m(a).rack, m(b).rack) in [(1, 2)];",
    ] {
        let case = Case::new(&with(rest));
        match case.read() {
            Ok(_) => assert_eq!(case.answer(), "satisfied", "{rest}"),
            Err(error) => assert!(
                error.to_string().contains("model.imt:6:"),
                "{rest}\n{error}"
            ),
        }
    }
}

#[test]
fn the_new_words_are_still_free_as_names() {
    let text =
        "var timetable = 1; var def = 2; var with = 3; var on = 4; var len(int): bounded 0 to 5;
        var offset: bounded 0 to 6; var slack = [7]; timetable < def; def < with;
        max timetable + def + with + on + len(0) + offset + slack[0];";
    assert_eq!(answer(text), "28");
}

#[test]
fn a_solution_that_overlaps_or_is_late_is_refused() {
    let case = Case::new(&with(
        "timetable t m [a; b] hosts; latency(t, [a; b], 0) <= 30;",
    ));
    let solution = |offset: u64| {
        let places: String = ["a", "b", "c"]
            .map(|task| format!("=place= \"m\" \"{task}\" \"left\"\n"))
            .concat();
        format!("=longeron= 1\n{places}=offset= \"t\" \"a\" 0\n=offset= \"t\" \"b\" {offset}\n")
    };
    assert!(matches!(
        case.check(&solution(20)),
        longeron::Verdict::Valid(_)
    ));
    assert!(
        case.faults(&solution(9))
            .contains("collides with `b` at offset 9")
    );
    assert!(case.faults(&solution(21)).contains("model.imt:6"));
    assert!(case.faults(&solution(110)).contains("110"));
}

/// 150 tasks on 100 hosts, of which the last two are free.
fn pinned(pin: &str, rest: &str) -> String {
    format!(
        "entity task {{ id: int; home: int; period: int; cost: int }};
        var tasks = [task{{i; if i < 100 then i else i - 100; 10; 4}} for i in 0 to 149];
        var hosts = 0 to 99;
        map m tasks hosts [] [];
        forall a in tasks: a.id < 148 implies {pin};
        {rest}"
    )
}

#[test]
fn a_narrowed_map_means_what_a_whole_one_does() {
    let plain = [
        "m(a, a.home)",
        "m(a) = a.home",
        "(forall h in hosts: h != a.home implies not m(a, h))",
    ];
    for pin in plain.into_iter().chain(["2 * m(a, a.home) >= 1"]) {
        for (rest, expected) in [
            (
                "sched(m, tasks, hosts); min m(tasks[148]) + m(tasks[149]);",
                "97",
            ),
            (
                "timetable t m tasks hosts; min m(tasks[148]) + m(tasks[149]);",
                "97",
            ),
            ("sched(m, tasks, hosts); m(tasks[149], 3);", "infeasible"),
            ("not m(tasks[7], 7);", "infeasible"),
        ] {
            assert_eq!(answer(&pinned(pin, rest)), expected, "{pin} {rest}");
        }
    }
}

#[test]
fn an_explanation_names_the_pins_that_narrowed_a_map() {
    let case = Case::new(&pinned(
        "m(a, a.home)",
        "sched(m, tasks, hosts); m(tasks[149], 3);",
    ));
    let explanation = case.model().explain(&Options::new()).unwrap();
    assert_eq!(explanation.status, Status::Infeasible);
    let names: Vec<_> = explanation
        .requirements
        .iter()
        .map(|it| &*it.name)
        .collect();
    assert!(
        names.contains(&"a = 3") && names.contains(&"a = 103"),
        "{names:?}"
    );
}
