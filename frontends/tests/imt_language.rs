//! What the language's forms flatten to, and what its errors say.

use std::cell::Cell;
use std::path::Path;

use longeron_frontends::{Format, ReadError, parse, read_file};
use longeron_model::{Index, IndexVec, Model, Rational, VarId};

const PLATFORM: &str = r#"entity app { id: string; period: int; cost: int }; var p: bool; var x: bounded -5 to 5;
var a = app{"a"; 10; 2}; var b = app{"b"; 10; 3}; var c = app{"c"; 20; 4}; var apps = [a; b, c];
var hosts = 0 to 1; map m apps hosts [] [];
"#;

fn flatten(statements: &str) -> Result<Model, ReadError> {
    parse(
        &format!("{PLATFORM}{statements}"),
        Format::Imt,
        Path::new("m.imt"),
        &|| false,
    )
    .map(|loaded| loaded.model)
}

/// The rows and auxiliary variables that the statements add.
fn size(statements: &str) -> (usize, usize) {
    let model = flatten(statements).unwrap();
    (model.rows().len() - 3, model.definitions.len())
}

fn error(statements: &str) -> String {
    match flatten(statements) {
        Err(ReadError::Invalid(error)) => {
            format!("{error} [{}]", error.help.as_deref().unwrap_or_default())
        }
        other => panic!("{other:?}"),
    }
}

/// How many of the eight allocations are allowed.
fn allocations(statements: &str) -> usize {
    let model = flatten(statements).unwrap();
    let allowed = |bits: &usize| {
        let mut values = IndexVec::filled(model.variables.len(), Rational::ZERO);
        let map = &model.maps.as_slice()[0];
        for item in 0..3 {
            values[map.var(item, bits >> item & 1)] = Rational::ONE;
        }
        model.evaluate_definitions(&mut values);
        model.violations(&values).next().is_none()
    };
    (0..8).filter(allowed).count()
}

#[test]
fn encodings_are_lean() {
    assert_eq!(size("m(a, 0);"), (1, 0));
    assert_eq!(size("p implies (exists t in apps: m(t, 0));"), (1, 0));
    assert_eq!(size("p implies m(a, 0) and x <= 2;"), (2, 0));
    assert_eq!(size("sep(m, apps); coloc(m, a, b);"), (4, 0));
    assert_eq!(
        size("min 2 * (exists t in apps: m(t, 0)) + (m(c, 0) or m(b, 0) or m(a, 0));"),
        (3, 1)
    );
    assert_eq!(size("max (exists t in apps: m(t, 0));"), (1, 1));
    assert_eq!(size("min abs(x - 1);"), (2, 1));
    assert_eq!(size("min if x >= p then x else p;"), (2, 1));
    assert_eq!(
        size("var unused = p or x > 0; forall i in 0 to 2: i > 0 implies apps[i - 1] != apps[i];"),
        (0, 0)
    );
}

#[test]
fn comparisons_take_their_coefficient_from_the_bounds() {
    let last = |statements| {
        flatten(statements)
            .unwrap()
            .rows()
            .iter()
            .last()
            .unwrap()
            .clone()
    };
    let row = last("p implies 2 * x < 5;");
    assert_eq!(
        row.terms,
        [(VarId::new(0), 3.into()), (VarId::new(1), 1.into())]
    );
    assert_eq!((row.upper, row.indicator), (Some(5.into()), None));
    assert_eq!(
        last("var n: int; p implies n <= 2;").indicator,
        Some(VarId::new(0).into())
    );
    assert!(flatten("var r: real; r < 1;").unwrap().delta.is_some());
}

#[test]
fn groups_and_resources_allow_the_right_allocations() {
    for (statements, count) in [
        ("sep(m, a, b);", 4),
        ("sep(m, apps);", 0),
        ("sep(m, a, a);", 0),
        ("sep(m, []); coloc(m, a);", 8),
        ("coloc(m, apps);", 2),
        ("not coloc(m, apps);", 6),
        ("sep(m, a, b) or coloc(m, b, c);", 6),
        ("distinct([a; b; a]);", 0),
        (
            "forall h in hosts: (sum t in apps: t.cost * m(t, h)) <= 6;",
            4,
        ),
        (
            "entity e { n: bounded 0 to 1 }; var i = e{m(a, 0) + m(b, 0)};",
            6,
        ),
    ] {
        assert_eq!(allocations(statements), count, "{statements}");
    }
}

#[test]
fn rows_keep_their_line_and_instances() {
    let model = flatten(
        "\nforall t in apps:\n forall h in hosts: t.cost > 3 and h = 1 implies not m(t, h);",
    )
    .unwrap();
    let origin = &model.origins[model.rows().iter().last().unwrap().origin.unwrap()];
    assert_eq!(
        (origin.location.as_ref().unwrap().line, &*origin.label),
        (5, "t = c, h = 1")
    );
}

#[test]
fn a_schedule_uses_the_map_or_its_conjunctions_with_the_condition() {
    let model = flatten("sched(m, apps, hosts); p implies sched(m, [c; b; a], hosts);").unwrap();
    assert_eq!(model.schedules.len(), 1);
    assert_eq!(
        model.schedules[0].placed,
        (2..8).map(VarId::new).collect::<Vec<_>>()
    );

    let model =
        flatten("var unused = p or x > 0; x > 1 implies (p or sched(m, [b], [1]) and m(a, 0));")
            .unwrap();
    let placed = model.schedules[0].placed[0];
    let cell = model.maps.as_slice()[0].var(1, 1);
    for case in 0..8 {
        let mut values = IndexVec::filled(model.variables.len(), Rational::ZERO);
        [values[VarId::new(0)], values[VarId::new(1)], values[cell]] =
            [case & 1, case & 2, case >> 2].map(Rational::from);
        model.evaluate_definitions(&mut values);
        assert_eq!(values[placed], (case == 6).into());
        let tied = |values: &_| {
            model
                .rows()
                .iter()
                .all(|row| row.origin.is_some() || row.holds(values))
        };
        assert!(tied(&values));
        values[placed] = (case != 6).into();
        assert!(!tied(&values));
    }
}

#[test]
fn errors_say_where_and_why() {
    for (statements, expected) in [
        (
            "forall t in aps: true;",
            "m.imt:4:13: unknown name `aps` [did you mean `apps`?]",
        ),
        (
            "a.cots > 1;",
            "m.imt:4:3: `app` has no field `cots` [did you mean `cost`?]",
        ),
        (
            "forall i in 1 to 0: a.id + 1 > i;",
            "expected a number, found `string`",
        ),
        ("forall t in []: x;", "expected a formula, found `int`"),
        ("m(0, a);", "expected `app`, found `int`"),
        ("m(a, 2);", "`2` is not among the hosts of `m`"),
        ("shed(m, apps, hosts);", "did you mean `sched`?"),
        ("var y: itn;", "did you mean `int`?"),
        ("var x: int;", "`x` is already defined"),
        ("x > 1\nx < 3;", "m.imt:4:5: expected `;` after this"),
        ("1 < x < 3;", "cannot be chained"),
        ("x * x > 1;", "not linear"),
        ("apps[3] = a;", "outside a list of 3"),
        ("apps[x] = a;", "an index cannot depend on an unknown"),
        ("(* open", "never closed"),
        (
            "entity e { n: bounded 0 to 1 }; var i = e{2};",
            "bounded 0 to 1, but this is 2",
        ),
        (
            "map g [a; app{\"a\"; 1; 1}] hosts [] [];",
            "duplicate id `a`",
        ),
        ("not sched(m, apps, hosts);", "cannot be negated"),
        ("p iff sched(m, apps, hosts);", "cannot be negated"),
        ("sched(m, apps, [0]) or sched(m, apps, [1]);", "alternative"),
        ("max sched(m, apps, hosts);", "cannot be counted"),
        (
            "sched(m, apps, hosts); sched(m, [a], [1]);",
            "`a` on `1` is already covered",
        ),
        ("% exits t in apps: true;", "did you mean `exists`?"),
        ("(1, 2) in apps;", "does not match a row of `app`"),
        ("var d = ? + 1;", "`?` can only be"),
        ("var u = % union apps hosts;", "expected `app`, found `int`"),
        ("var j = % join apps hosts;", "no field name in common"),
        (
            "var s = % select t from apps where t.cost > x; s[0] = a;",
            "which rows the table has depends on an unknown",
        ),
        ("forall i in 0 to 1e15: x < i;", "limit"),
        (
            "forall i in 1 to 1e6: forall j in 1 to 1e6: x < i + j;",
            "limit",
        ),
        ("map g (1 to 1e5) (1 to 1e5) [] [];", "limit"),
    ] {
        assert!(
            error(statements).contains(expected),
            "{statements}: {}",
            error(statements)
        );
    }
}

#[test]
fn depth_is_refused_and_length_is_not() {
    for opening in [
        "(",
        "not ",
        "-",
        "[",
        "abs(",
        "if p then 1 else ",
        "forall i in hosts: ",
    ] {
        assert!(
            error(&opening.repeat(50_000)).contains("nested deeper"),
            "{opening}"
        );
    }
    assert!(error(&format!("a{};", ".id".repeat(50_000))).contains("nested deeper"));
    for (opening, closing) in [
        ("abs(", ")"),
        ("if p then 1 else ", ""),
        ("sum i in [1]: ", ""),
        ("p * (", ")"),
    ] {
        let depth = if opening == "p * (" { 95 } else { 195 };
        flatten(&format!(
            "min {}x{};",
            opening.repeat(depth),
            closing.repeat(depth)
        ))
        .unwrap();
    }
    assert_eq!(size(&format!("{}x <= 1;", "x + ".repeat(50_000))), (1, 0));
    assert_eq!(size(&format!("{}p;", "p and ".repeat(50_000))), (50_001, 0));
    assert!(size(&format!("{}p;", "m(a, 0) iff m(b, 0) iff ".repeat(2_000))).0 < 40_000);
    let chain: String = (0..10_000)
        .map(|i| format!("var f{} = not f{i} or m(a, {});", i + 1, i % 2))
        .collect();
    assert!(size(&format!("var f0 = p; {chain} f10000;")).0 < 30_000);
}

#[test]
fn reading_stops_when_asked() {
    let polls = Cell::new(0);
    let interrupted = || polls.replace(polls.get() + 1) == 3;
    let result = parse(
        "min sum i in 1 to 100000000: i;",
        Format::Imt,
        Path::new("m.imt"),
        &interrupted,
    );
    assert_eq!(result.unwrap_err(), ReadError::Interrupted);
}

#[test]
fn the_examples_flatten() {
    for (name, shape) in [
        ("avionics", (200, 14)),
        ("dinner", (56, 8)),
        ("figure7", (9, 4)),
        ("teaching", (7, 3)),
    ] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("../examples")
            .join(name)
            .join("model.imt");
        let model = read_file(&path, &|| false).unwrap().model;
        let map = &model.maps.as_slice()[0];
        assert_eq!((map.items.len(), map.hosts.len()), shape);
    }
}
