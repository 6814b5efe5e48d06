use longeron_model::{
    AtomId, Evidence, Index, IndexVec, Map, Model, Origin, Schedule, Task, Timetable, VarId,
    Variable,
};

use super::*;

fn parsed(text: &str) -> Result<Assignment, String> {
    parse(text, Path::new("s")).map_err(|error| error.to_string())
}

fn written(model: &Model, values: Vec<Rational>, offsets: &[Vec<i64>]) -> String {
    let mut out = Vec::new();
    let restore = |(position, stored): (usize, &Vec<i64>)| {
        Evidence::restore(
            AtomId::Schedule(longeron_model::Index::new(position)),
            stored,
        )
    };
    let evidence: Vec<_> = offsets.iter().enumerate().map(restore).collect();
    write(
        model,
        &IndexVec::from(values),
        &Timetable::among(&evidence),
        &mut out,
    )
    .unwrap();
    String::from_utf8(out).unwrap()
}

fn named(name: &str) -> Variable {
    Variable {
        name: Some(name.into()),
        ..Variable::binary()
    }
}

#[test]
fn a_linear_model_gets_the_plain_convention() {
    let mut model = Model::default();
    model.variables = ["a", "b 1", "c", "d", "e"].into_iter().map(named).collect();
    let values = [(-1, 80), (25, 2), (0, 1), (1, 30), (-7, 1)].map(|(p, q)| Rational::new(p, q));
    assert_eq!(
        written(&model, values.into(), &[]),
        "=obj= 0\na -0.0125\nb 1 12.5\nd 1/30\ne -7\n"
    );
}

#[test]
fn any_name_and_value_come_back() {
    let mut random = fastrand::Rng::with_seed(1);
    let pieces = [
        "a", " ", "#", "=obj=", "\"", "\\", "\n", "\r", "\t", "1", "é", "\u{a0}", "\u{9b}",
        "\u{202e}", "{",
    ];
    for _ in 0..2000 {
        let [name, map, item, host] = [0; 4].map(|_| {
            (0..random.usize(..4))
                .map(|_| pieces[random.usize(..pieces.len())])
                .collect::<String>()
        });
        let value = Rational::new(2 * random.i64(-999..999) + 1, random.i64(1..130));
        let mut model = Model::default();
        model.variables = vec![named(&name), Variable::binary()].into();
        let items = vec![item.clone()];
        let hosts = vec![host.clone()];
        let first = VarId::new(1);
        let id = model.maps.push(Map {
            name: map.clone(),
            items,
            hosts,
            first,
            open: None,
            resources: Vec::new(),
        });
        let origin = model.origins.push(Origin {
            location: None,
            label: "".into(),
            statement: None,
        });
        let tasks = vec![Task {
            item: 0,
            period: 9,
            cost: 1,
        }];
        model.schedules.push(Schedule {
            map: id,
            tasks: tasks.into(),
            hosts: vec![0].into(),
            placed: vec![first],
            closed: None,
            implied_by: None,
            origin,
        });

        let text = written(&model, vec![value.clone(), Rational::ONE], &[vec![7]]);
        let expected = Assignment {
            texts: Default::default(),
            objectives: vec![Rational::ZERO],
            values: [(name, value)].into(),
            hosts: [(map.clone(), [(item.clone(), host)].into())].into(),
            offsets: [(map, [(item, 7)].into())].into(),
        };
        assert_eq!(parsed(&text), Ok(expected), "{text}");
        assert!(
            text.lines().all(|line| crate::printable(line) == line),
            "{text:?}"
        );
    }
}

#[test]
fn both_formats_say_the_same() {
    let sol = "# note\r\n=obj=\t2.15e1\r\n=obj= 3\n\n  x y   0.5\n=longeron= 1\n=place= \"m\" \"a\" \"h\"\n=offset= \"m\" \"a\" 12";
    let json = r#"{"status": "optimal", "objective": "43/2", "objectives": ["43/2", "3"], "bound": null,
        "values": {"x y": "1/2"}, "maps": {"m": {"a": "h"}}, "offsets": {"m": {"a": "12"}}, "stats": {"nodes": 1}}"#;
    assert_eq!(parsed(sol).unwrap(), parsed(json).unwrap());
    assert_eq!(
        parsed(r#"{"objective": "2", "values": {}}"#)
            .unwrap()
            .objectives,
        [2.into()]
    );
}

#[test]
fn errors_give_the_line_and_the_cause() {
    for (text, place, cause) in [
        ("# nothing\n", "s: ", "no solution"),
        ("=infeas=\n", "s:1:", "only a certificate"),
        ("=obj= 1\nx\n", "s:2:", "a name and a value"),
        ("x 1\ny 1,5\n", "s:2:", "`1,5`"),
        ("x 1\n\nx 1\n", "s:3:", "already has a value"),
        ("=longeron= 2\n", "s:1:", "version `2`"),
        (
            "=place= \"m\" \"a\" \"h\"\n",
            "s:1:",
            "needs an earlier line",
        ),
        (
            "=longeron= 1\n=place= \"m\" a \"h\"\n",
            "s:2:",
            "double quotes",
        ),
        (
            "=longeron= 1\n=place= \"m\" \"a\" \"h\" 1\n",
            "s:2:",
            "after the host",
        ),
        (
            "=longeron= 1\n=offset= \"m\" \"a\" -1\n",
            "s:2:",
            "not an offset",
        ),
        (
            "{\"status\": \"unknown\", \"values\": {}}",
            "s: ",
            "no solution",
        ),
        ("{}", "s: ", "no solution"),
        (
            "{\"objective\": \"1\", \"objectives\": [\"2\"], \"values\": {}}",
            "s: ",
            "not the first",
        ),
        (
            "{\"values\": {},\n\"objective\": \"1/0\"\n}",
            "s:2:",
            "denominator is zero",
        ),
        ("{\"values\": {\n\"x\": 0.1}}", "s:2:", "in quotes"),
        (
            "{\"values\": {\"x\": \"1\",\n\"x\": \"2\"\n}}",
            "s:2:",
            "appears twice",
        ),
        ("{\"values\": {\"é", "s:1:", "EOF"),
    ] {
        let message = parsed(text).unwrap_err();
        assert!(
            message.starts_with(place) && message.contains(cause),
            "{text:?}: {message}"
        );
    }
}
