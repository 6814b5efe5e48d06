//! Small certificates that use every rule, and each way of damaging them.

use longeron_model::{
    Index, Linear, Lit, Map, Objective, Origin, Row, Schedule, Task, VarId, VarKind, Variable,
};

use super::*;

pub(super) fn terms(coefficients: &[i64]) -> Vec<(VarId, Rational)> {
    let nonzero = coefficients
        .iter()
        .enumerate()
        .filter(|(_, value)| **value != 0);
    nonzero
        .map(|(var, &value)| (VarId::new(var), value.into()))
        .collect()
}

pub(super) fn variable(kind: VarKind, upper: Option<i64>) -> Variable {
    Variable {
        kind,
        lower: Some(Rational::ZERO),
        upper: upper.map(Rational::from),
        name: None,
    }
}

pub(super) fn row(lower: Option<i64>, coefficients: &[i64], upper: Option<i64>) -> Row {
    let lower = lower.map(Rational::from);
    let upper = upper.map(Rational::from);
    Row {
        terms: terms(coefficients),
        lower,
        upper,
        indicator: None,
        origin: None,
    }
}

pub(super) fn objective(sense: Sense, coefficients: &[i64], constant: i64) -> Objective {
    Objective {
        sense,
        expression: Linear {
            terms: terms(coefficients),
            constant: constant.into(),
        },
    }
}

pub(super) fn check(model: &Model, text: &str) -> Result<Proved, String> {
    check_certificate(model, text.as_bytes(), 2).map_err(|rejection| rejection.to_string())
}

/// Each damage is a text, its replacement, and part of the message.
pub(super) fn assert_refuses(model: &Model, valid: &str, damages: &[(&str, &str, &str)]) {
    for (from, to, message) in damages {
        assert!(valid.contains(from), "no `{from}`");
        let rejection = check(model, &valid.replacen(from, to, 1)).expect_err(to);
        assert!(rejection.contains(message), "`{to}` gave: {rejection}");
    }
}

pub(super) fn proved(
    answer: Answer,
    objectives: &[i64],
    bound: Option<i64>,
) -> Result<Proved, String> {
    Ok(Proved {
        values: None,
        answer,
        objectives: objectives.iter().map(|&value| value.into()).collect(),
        bound: bound.map(Rational::from),
    })
}

/// A certificate of version 3 that claims nothing, with these steps. Every constraint stays in use.
pub(super) fn with_steps(model: &Model, steps: &[&str]) -> String {
    let sparse = |terms: &[(VarId, Rational)]| {
        let entries = terms
            .iter()
            .map(|(var, value)| format!(" {} {value}", var.index()));
        format!("{}{}", terms.len(), entries.collect::<String>())
    };
    let bounds = model
        .variables
        .enumerate()
        .map(|(var, it)| (vec![(var, Rational::ONE)], &it.lower, &it.upper));
    let rows = model.rows().iter().filter(|row| row.indicator.is_none());
    let mut constraints = Vec::new();
    for (terms, lower, upper) in
        bounds.chain(rows.map(|it| (it.terms.clone(), &it.lower, &it.upper)))
    {
        let sides = if lower == upper {
            vec![('E', lower)]
        } else {
            vec![('G', lower), ('L', upper)]
        };
        for (sense, side) in sides {
            constraints.extend(
                side.iter()
                    .map(|side| format!("c {sense} {side} {}\n", sparse(&terms))),
            );
        }
    }
    let integers = model.variables.enumerate().filter(|it| it.1.is_integer());
    let integers: Vec<_> = integers.map(|it| it.0.index().to_string()).collect();
    let costs = model
        .objectives
        .first()
        .map_or(&[][..], |it| &it.expression.terms);
    format!(
        "VER longeron-3 VAR {}{} INT {} {} OBJ min {}\nCON {} 0\n{}\
        RTP range -inf inf SOL 0 OFF 0 RAY 0 COR 0\nUSE{}\nDER {}\n{}\n",
        model.variables.len(),
        " v".repeat(model.variables.len()),
        integers.len(),
        integers.join(" "),
        sparse(costs),
        constraints.len(),
        constraints.concat(),
        " -1".repeat(constraints.len()),
        steps.len(),
        steps.join("\n"),
    )
}

/// Maximises `x + y + 10` over the naturals with `2x + 2y ≤ 3`.
fn knapsack(kind: VarKind) -> Model {
    let mut model = Model::default();
    model.variables = vec![variable(VarKind::Integer, None), variable(kind, None)].into();
    model
        .objectives
        .push(objective(Sense::Maximise, &[1, 1], 10));
    model.add_row(row(None, &[2, 2], Some(3)));
    model
}

const KNAPSACK: &str = "% a comment
VER 1.0
VAR 2 x y
INT 2 0 1
OBJ min 2 0 -1 1 -1
CON 3 2
c0 G 0 1 0 1
c1 G 0 1 1 1
c2 L 3 2 0 2 1 2
RTP range -1 -1
SOL 1 best 1 0 1
DER 8
small L 1 1 0 1 { asm } 9
large G 2 1 0 1 { asm } 9
none G 1 0 { lin 3 4 2 1 2 2 -1 } 9
cut L 1 2 0 1 1 1 { rnd 1 2 1/2 } 8
cutoff L -2 OBJ { sol } -1
under G -1 OBJ { lin 1 6 -3/3 } 9
both G -1 OBJ { uns 8 3 5 4 } 10
end G -1 OBJ { lin 1 9 1 } -1
";

#[test]
fn a_plain_certificate_is_accepted_and_each_damage_refused() {
    let model = knapsack(VarKind::Integer);
    assert!(is_certificate(KNAPSACK.as_bytes()));
    assert_eq!(
        check(&model, KNAPSACK),
        proved(Answer::Optimal, &[11], Some(11))
    );
    assert_eq!(
        check(&model, &KNAPSACK.replace('\n', "\r\n")),
        proved(Answer::Optimal, &[11], Some(11))
    );
    assert_eq!(
        check(&model, &KNAPSACK.replace("range -1", "range -2")),
        proved(Answer::Feasible, &[11], Some(12))
    );
    assert_refuses(
        &model,
        KNAPSACK,
        &[
            (
                "4 2 1 2 2 -1",
                "4 2 1 3 2 -1",
                "line 15: step 5 (`none`) fails: the combination has coefficient 1 on variable 1",
            ),
            ("4 2 1 2 2 -1", "4 2 1 2 2 1", "add `<=` to `>=`"),
            ("4 2 1 2 2 -1", "4 1 4 1 2 -1", "index 4 appears twice"),
            ("cut L 1", "cut G 1", "is only <= 1, not >= 1"),
            ("cut L 1", "cut E 1", "is only <= 1, not = 1"),
            ("cut L 1", "cut L 0", "is only <= 1, not <= 0"),
            ("{ rnd 1", "{ lin 1", "is only <= 3/2"),
            ("2 1/2 }", "2 1/4 }", "not an integer"),
            ("2 1/2 }", "2 1/0 }", "a denominator is 0"),
            ("lin 1 9 1", "lin 2 9 1 3 0 4 1", "expected `}`"),
            ("lin 1 9 1", "asm", "still rests on assumption 10"),
            ("uns 8 3 5 4", "uns 8 4 5 3", "still rests on assumption 4"),
            (
                "uns 8 3 5 4",
                "uns 8 3 5 2",
                "constraint 2 is not an assumption",
            ),
            ("uns 8 3 5 4", "uns 8 3 5 3", "not opposite"),
            (
                "uns 8 3 5 4",
                "uns 2 3 5 4",
                "constraint 2 has coefficient 2",
            ),
            (
                "large G 2",
                "large G 3",
                "not between neighbouring integers",
            ),
            ("small L 1 1 0", "small L 1 1 1", "not opposite"),
            (
                "lin 1 6 -3/3",
                "lin 1 8 1",
                "index 8 refers to nothing that comes before",
            ),
            (
                "uns 8 3 5 4",
                "uns 10 3 5 4",
                "index 10 refers to nothing that comes before",
            ),
            ("2 1/2 } 8", "2 1/2 } 7", "after its declared last use"),
            ("cutoff L -2", "cutoff L -3", "the cutoff is only <= -2"),
            (
                "-1 -1\nSOL 1 best 1 0 1",
                "-1 inf\nSOL 0",
                "no solution behind the cutoff",
            ),
            ("SOL 1 best 1 0 1", "SOL 0", "no solution attains"),
            ("best 1 0 1", "best 0", "no solution attains"),
            (
                "best 1 0 1",
                "best 1 0 2",
                "the solution breaks constraint 2",
            ),
            ("best 1 0 1", "best 2 0 1/2 1 1/2", "a fraction"),
            ("range -1 -1", "range 0 0", "below the claimed bound"),
            ("range -1 -1", "infeas", "comes with a solution"),
            ("end G -1", "end G -2", "the claim does not follow"),
            ("{ sol }", "{ strict 0 }", "no rule of this version"),
            ("VER 1.0", "VER longeron-9", "not known"),
            ("c2 L 3", "c2 L 2", "another model: constraint 2 differs"),
            ("min 2 0 -1", "min 2 0 1", "another model: the objective"),
            ("INT 2 0 1", "INT 1 0", "another model"),
            ("DER 8", "DER 7", "text after the last derivation"),
            ("DER 8", "DER 9", "1 derivations too soon"),
        ],
    );
}

#[test]
fn a_continuous_variable_is_neither_rounded_nor_split() {
    let model = knapsack(VarKind::Continuous);
    assert!(
        check(&model, KNAPSACK)
            .unwrap_err()
            .contains("another model")
    );
    let stated = KNAPSACK.replace("INT 2 0 1", "INT 1 0");
    assert!(
        check(&model, &stated)
            .unwrap_err()
            .contains("it cannot be rounded: variable 1 is continuous")
    );
    let start = &stated[..stated.find("DER").unwrap()];
    let split =
        "DER 3\na L 0 1 1 1 { asm } -1\nb G 1 1 1 1 { asm } -1\nc G 0 1 1 1 { uns 1 3 4 4 } -1";
    assert!(
        check(&model, &format!("{start}{split}"))
            .unwrap_err()
            .contains("leaves a gap: variable 1 is continuous")
    );
    assert!(
        check(&model, &format!("{start}DER 1\na L -2 OBJ {{ sol }} -1"))
            .unwrap_err()
            .contains("is only <= -1")
    );
}

#[test]
fn every_truncation_is_refused() {
    let model = knapsack(VarKind::Integer);
    for length in 0..KNAPSACK.len() - 1 {
        assert!(check(&model, &KNAPSACK[..length]).is_err(), "{length}");
    }
}

#[test]
fn sums_beyond_128_bits_are_exact() {
    let huge = "1".repeat(60);
    let text = KNAPSACK.replace(
        "4 2 1 2 2 -1",
        &format!("4 {0} 1 {0} 2 -{huge}", "2".repeat(60)),
    );
    let model = knapsack(VarKind::Integer);
    assert!(check(&model, &text).is_ok());
    assert!(
        check(
            &model,
            &text.replace(&format!("-{huge}"), &format!("-{}2", &huge[1..]))
        )
        .is_err()
    );
}

/// A binary `b`, a real `x ≥ 0` and the delta, with `x + delta ≤ 0` if `b`. Maximises `b`, and then
/// `x`.
pub(super) fn guarded() -> Model {
    let mut model = Model::default();
    model.variables = vec![
        Variable::binary(),
        variable(VarKind::Continuous, None),
        variable(VarKind::Continuous, Some(1)),
    ]
    .into();
    model.delta = Some(VarId::new(2));
    model.objectives = vec![
        objective(Sense::Maximise, &[1], 0),
        objective(Sense::Maximise, &[0, 1], 0),
    ];
    model.add_row(Row {
        indicator: Some(Lit::from(VarId::new(0))),
        ..row(None, &[0, 2, 2], Some(0))
    });
    model
}

const GUARDED: &str = "VER longeron-1 VAR 3 b x m INT 1 0 OBJ min 1 0 -1
CON 5 5 c0 G 0 1 0 1 c1 L 1 1 0 1 c2 G 0 1 1 1 c3 G 0 1 2 1 c4 L 1 1 2 1
RTP range 0 0 SOL 1 best 1 2 1 OFF 0 RAY 0 COR 0
DER 7
on G 1 1 0 1 { asm } -1
off L 0 1 0 1 { asm } -1
row L 0 2 1 1 2 1 { ind 0 U 5 } -1
flat L 0 1 2 1 { lin 2 7 1 2 -1 } -1
none L -1 0 { strict 8 } -1
zero G 0 OBJ { lin 1 6 -1 } -1
end G 0 OBJ { uns 9 5 10 6 } -1
VER longeron-1 VAR 3 b x m INT 1 0 OBJ min 1 1 -1
CON 6 5 c0 G 0 1 0 1 c1 L 1 1 0 1 c2 G 0 1 1 1 c3 G 0 1 2 1 c4 L 1 1 2 1 optimum0 L 0 1 0 -1
RTP unbounded SOL 1 best 1 2 1/2 OFF 0 RAY 1 1 3 COR 0
DER 0
";

#[test]
fn indicators_deltas_rays_and_stages() {
    let model = guarded();
    assert_eq!(
        check(&model, GUARDED),
        proved(Answer::Unbounded, &[0, 0], Some(0))
    );
    assert_eq!(
        check(&model, &GUARDED[..GUARDED.rfind("VER").unwrap()]),
        proved(Answer::Feasible, &[0, 0], Some(0))
    );
    assert_refuses(
        &model,
        GUARDED,
        &[
            ("ind 0 U 5", "ind 0 U 6", "constraint 6 is only <= 0"),
            ("ind 0 U 5", "ind 0 L 5", "no such side"),
            ("ind 0 U 5", "ind 1 U 5", "no guarded row 1"),
            (
                "row L 0 2 1 1 2 1",
                "row L 0 2 1 -1 2 -1",
                "the row is only >= 0",
            ),
            (
                "row L 0 2 1 1 2 1",
                "row L 0 2 1 1 2 2",
                "the row has coefficient",
            ),
            ("strict 8", "strict 4", "is only <= 1"),
            ("uns 9 5 10 6", "lin 1 9 1", "still rests on assumption 5"),
            ("best 1 2 1 OFF", "best 0 OFF", "no margin"),
            (
                "best 1 2 1 OFF",
                "best 2 0 1 2 1 OFF",
                "breaks guarded row 0",
            ),
            ("range 0 0", "range -1 0", "text after the last derivation"),
            ("optimum0 L 0", "optimum0 L -1", "another model"),
            ("RAY 1 1 3", "RAY 1 1 -3", "the ray leaves constraint 2"),
            ("RAY 1 1 3", "RAY 2 1 3 2 -1", "must stay"),
            ("RAY 1 1 3", "RAY 0", "does not improve"),
            ("SOL 1 best 1 2 1/2", "SOL 0", "starts from no solution"),
        ],
    );
}

/// Places as many as it can of the tasks (4, 2), (4, 1), (8, 2) and (4, 3) on one host.
pub(super) fn schedule() -> Model {
    let mut model = Model::default();
    let placed: Vec<_> = (0..4)
        .map(|_| model.variables.push(Variable::binary()))
        .collect();
    let items = ["a", "b", "c", "d"].map(String::from).into();
    let hosts = vec!["h".into()];
    let map = model.maps.push(Map {
        name: "m".into(),
        items,
        hosts,
        first: placed[0],
        open: None,
        resources: Vec::new(),
    });
    let tasks = [(4, 2), (4, 1), (8, 2), (4, 3)]
        .into_iter()
        .enumerate()
        .map(|(item, (period, cost))| Task { item, period, cost });
    let origin = model.origins.push(Origin {
        location: None,
        label: "".into(),
        statement: None,
    });
    model.schedules.push(Schedule {
        map,
        tasks: tasks.collect(),
        hosts: vec![0].into(),
        placed,
        closed: None,
        implied_by: None,
        origin,
    });
    model
        .objectives
        .push(objective(Sense::Maximise, &[1; 4], 0));
    model
}

const SCHEDULE: &str = "VER longeron-1 VAR 4 a b c d INT 4 0 1 2 3 OBJ min 4 0 -1 1 -1 2 -1 3 -1
CON 8 8 c G 0 1 0 1 c L 1 1 0 1 c G 0 1 1 1 c L 1 1 1 1 c G 0 1 2 1 c L 1 1 2 1 c G 0 1 3 1 c L 1 1 3 1
RTP range -2 -2 SOL 1 best 2 0 1 1 1
OFF 1 4 0 2 0 0 RAY 0
COR 1 3 4 2 4 1 8 2
DER 4
pair L 1 2 2 1 3 1 { clique 0 0 } -1
load L 4 4 0 2 1 1 2 1 3 3 { window 0 0 8 } -1
three L 2 4 0 1 1 1 2 1 3 1 { cover 0 0 0 0 1 2 0 } -1
end G -2 OBJ { lin 1 10 -1 } -1
";

#[test]
fn scheduling_lemmas_and_timetables() {
    let model = schedule();
    assert_eq!(
        check(&model, SCHEDULE),
        proved(Answer::Optimal, &[2], Some(2))
    );
    assert_refuses(
        &model,
        SCHEDULE,
        &[
            (
                "4 1 8 2\n",
                "4 1 8 1\n",
                "core 0: the jobs of the core have a timetable",
            ),
            ("3 4 2 4 1 8 2", "3 4 2 4 2 8 2", "does not dominate"),
            ("cover 0 0 0", "cover 0 0 1", "no core 1"),
            ("0 1 2 0 }", "0 1 2 1 }", "do not clash"),
            ("three L 2", "three L 1", "too large"),
            ("three L 2", "three G 2", "must be an `L` constraint"),
            ("pair L 1 2 2 1", "pair L 1 2 1 1", "do not clash"),
            ("load L 4", "load L 3", "too large"),
            ("clique 0 0", "clique 0 1", "no host 1"),
            ("4 0 2 0 0", "4 0 1 0 0", "collides"),
            ("OFF 1 4 0 2 0 0", "OFF 0", "0 timetables"),
        ],
    );
}
