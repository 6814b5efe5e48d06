use longeron_model::{
    Definition, Function, Index, Linear, Location, Map, Objective, Row, Sense, Task, VarKind,
    Variable,
};

use super::*;

/// Minimises `|x| + n` for a real `x` from -9 to 9 and a binary `n`, with `x < 2` (line 1),
/// `|x| ≤ 3` if `n` (line 2), and two tasks that are scheduled on the first of two hosts (line 3).
fn model() -> Model {
    let mut model = Model::default();
    let real = |lower: i64, upper: i64, name: Option<&str>| Variable {
        kind: VarKind::Continuous,
        lower: Some(lower.into()),
        upper: Some(upper.into()),
        name: name.map(Box::from),
    };
    let binary = Variable {
        name: Some("n".into()),
        ..Variable::binary()
    };
    let [x, n, size, delta] = [
        real(-9, 9, Some("x")),
        binary,
        real(0, 9, None),
        real(0, 1, None),
    ]
    .map(|var| model.variables.push(var));
    let sum = |vars: &[VarId]| Linear {
        terms: vars.iter().map(|&var| (var, 1.into())).collect(),
        constant: 0.into(),
    };
    let origins = [(1, ""), (2, "k = \u{1b}a"), (3, "")].map(|(line, label)| {
        model.origins.push(Origin {
            location: Some(Location {
                file: "f".into(),
                line,
            }),
            label: label.into(),
            statement: None,
        })
    });
    model.delta = Some(delta);
    model.definitions.push(Definition {
        var: size,
        function: Function::Abs(Box::new(sum(&[x]))),
    });
    model.objectives.push(Objective {
        sense: Sense::Minimise,
        expression: sum(&[n, size]),
    });
    for (vars, upper, indicator, origin) in [
        (&[x, delta][..], 2, None, 0),
        (&[size], 3, Some(n.into()), 1),
    ] {
        let terms = sum(vars).terms;
        let upper = Some(upper.into());
        let origin = Some(origins[origin]);
        model.add_row(Row {
            terms,
            lower: None,
            upper,
            indicator,
            origin,
        });
    }
    let cells = [0; 4].map(|_| model.variables.push(Variable::binary()));
    let [items, hosts] = [["a", "b"], ["g", "h"]].map(|names| names.map(String::from).into());
    let map = model.maps.push(Map {
        name: "m".into(),
        items,
        hosts,
        first: VarId::new(4),
        open: None,
        resources: Vec::new(),
    });
    let tasks = vec![
        Task {
            item: 0,
            period: 4,
            cost: 2,
        },
        Task {
            item: 1,
            period: 8,
            cost: 1,
        },
    ];
    model.schedules.push(Schedule {
        map,
        tasks: tasks.into(),
        hosts: vec![0].into(),
        placed: vec![cells[0], cells[2]],
        closed: None,
        implied_by: None,
        origin: origins[2],
    });
    model
}

/// Each task is an item, its host and its offset.
fn assignment(values: &[(&str, &str)], tasks: &[(&str, &str, Option<u64>)]) -> Assignment {
    let hosts = tasks
        .iter()
        .map(|&(item, host, _)| (item.into(), host.into()))
        .collect();
    let offsets = tasks
        .iter()
        .filter_map(|&(item, _, offset)| Some((item.into(), offset?)))
        .collect();
    Assignment {
        texts: Default::default(),
        objectives: Vec::new(),
        values: values
            .iter()
            .map(|&(name, value)| (name.into(), value.parse().unwrap()))
            .collect(),
        hosts: [("m".into(), hosts)].into(),
        offsets: [("m".into(), offsets)].into(),
    }
}

const FITTING: &[(&str, &str, Option<u64>)] = &[("a", "g", Some(0)), ("b", "g", Some(6))];

fn faults(assignment: &Assignment) -> Vec<String> {
    check_solution(&model(), assignment)
        .err()
        .unwrap_or_default()
        .iter()
        .map(Broken::to_string)
        .collect()
}

#[test]
fn exactly_the_feasible_points_pass() {
    for (quarters, n) in (-40..=40_i64).flat_map(|quarters| (-1..3).map(move |n| (quarters, n))) {
        let claim = assignment(
            &[("x", &format!("{quarters}/4")), ("n", &n.to_string())],
            FITTING,
        );
        let is_feasible = (-36..8).contains(&quarters) && (n == 0 || n == 1 && quarters >= -12);
        let objectives = vec![Rational::new(quarters.abs() + 4 * n, 4)];
        assert_eq!(
            check_solution(&model(), &claim).ok(),
            is_feasible.then_some(objectives),
            "{claim:?}"
        );
    }
    assert!(faults(&assignment(&[("x", "1.999999999999999999999999")], FITTING)).is_empty());
}

#[test]
fn requirements_are_named_with_the_amount() {
    let faults = |values| faults(&assignment(values, FITTING));
    assert_eq!(
        faults(&[("x", "2")]),
        ["f:1: the sides of a strict inequality are equal"]
    );
    assert_eq!(
        faults(&[("x", "3.5"), ("n", "1")]),
        ["f:1: violated by 3/2", "f:2: k = \\u{1b}a: violated by 1/2"]
    );
    assert_eq!(
        faults(&[("x", "-11")]),
        ["`x` is -11, below its bound -9 by 2"]
    );
    assert_eq!(
        faults(&[("n", "0.5")]),
        ["`n` is 1/2, which is not an integer"]
    );
}

#[test]
fn timetables_bind_only_the_scheduled_hosts() {
    let faults = |host, offset| {
        faults(&assignment(
            &[],
            &[("a", "g", Some(0)), ("b", host, offset)],
        ))
    };
    assert_eq!(
        faults("g", Some(5)),
        ["f:3: on `g`, `a` at offset 0 collides with `b` at offset 5"]
    );
    assert_eq!(faults("g", None), ["f:3: `b` has no offset"]);
    assert!(faults("h", None).is_empty());
}

#[test]
fn names_and_claims_must_match() {
    let mut strange = assignment(&[("y", "0")], &[("a", "i", None), ("c", "g", None)]);
    strange.offsets.insert("k".into(), Default::default());
    let expected = [
        "the model has no unknown `y`",
        "the model has no map `k`",
        "`c` is not among the items of `m`",
        "`a` is on `i`, which is not among the hosts of `m`",
        "`b` has no host in `m`",
    ];
    assert_eq!(faults(&strange), expected);

    let mut garbled = assignment(&[], FITTING);
    garbled.texts.insert("x".into(), "1/0".into());
    assert_eq!(faults(&garbled), ["the value `1/0` of `x` is not a number"]);

    let claiming = |objectives| {
        faults(&Assignment {
            objectives,
            ..assignment(&[("x", "-1")], FITTING)
        })
    };
    assert!(claiming(vec![1.into()]).is_empty());
    assert_eq!(
        claiming(vec![0.into()]),
        ["the objective is 1, not the claimed 0"]
    );
    assert_eq!(
        claiming(vec![1.into(), 0.into()]),
        ["the model has no objective 2, for which 0 is claimed"]
    );
    let zero = Assignment {
        objectives: vec![0.into()],
        ..Assignment::default()
    };
    assert_eq!(check_solution(&Model::default(), &zero), Ok(Vec::new()));
}
