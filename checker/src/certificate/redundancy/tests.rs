use longeron_model::{Index, Model, Sense, VarId, VarKind, Variable};

use crate::Answer;
use crate::certificate::tests::{
    assert_refuses, check, guarded, objective, proved, row, schedule, variable, with_steps,
};

fn assert_refuses_steps(model: &Model, steps: &[&str], message: &str) {
    let refusal = check(model, &with_steps(model, steps)).unwrap_err();
    assert!(refusal.contains(message), "{refusal}");
}

/// Maximises `y` over the naturals with `x + 2y ≤ 3`.
const FIXING: &str = "VER longeron-3 VAR 2 x y INT 2 0 1 OBJ min 1 1 -1
CON 3 2 c0 G 0 1 0 1 c1 G 0 1 1 1 c2 L 3 2 0 1 1 2
RTP range -1 -1 SOL 1 best 1 1 1 OFF 0 RAY 0 COR 0
USE -1 -1 -1
DER 4
link L 0 2 1 -1 2 -1 { level } -1
fix L 0 1 0 1 { red 1 0 0 0 1 0 } -1
better G 2 1 1 1 { beat 3 } -1
none G 1 0 { lin 3 0 1 2 -1 5 2 } -1
";

#[test]
fn a_substitution_must_keep_rows_and_the_objective() {
    let mut model = Model::default();
    model.variables = vec![variable(VarKind::Integer, None); 2].into();
    model
        .objectives
        .push(objective(Sense::Maximise, &[0, 1], 0));
    model.add_row(row(None, &[1, 2], Some(3)));
    assert_eq!(
        check(&model, FIXING),
        proved(Answer::Optimal, &[1], Some(1))
    );
    let fix = "L 0 1 0 1 { red 1 0 0 0 1 0 }";
    assert_refuses(
        &model,
        FIXING,
        &[
            (
                fix,
                "G 1 1 0 1 { red 1 0 1 0 1 0 }",
                "may break constraint 2",
            ),
            (
                fix,
                "L 0 1 1 1 { red 1 1 0 0 1 1 }",
                "may break constraint 3",
            ),
            (
                fix,
                "L -1 1 0 1 { red 1 0 -1 0 1 0 }",
                "may break constraint 0",
            ),
            ("red 1 0 0 0", "red 1 0 1/2 0", "would not stay an integer"),
            ("red 1 0 0 0", "red 1 0 1 0", "does not establish the claim"),
            ("red 1 0 0 0", "red 2 0 0 0 0 0 0", "a variable twice"),
            ("red 1 0 0 0", "red 1 2 0 0", "no variable 2"),
            ("link L 0", "link L -1", "at most its level"),
            ("better G 2", "better G 3", "need not satisfy the claim"),
            ("beat 3", "beat 2", "does not bound a form by the level"),
            (
                "G 2 1 1 1 { beat 3 }",
                "L 0 2 1 -1 2 -1 { level }",
                "cannot follow",
            ),
            ("USE -1 -1 -1", "USE -1 -1 0", "after its declared last use"),
            ("longeron-3", "longeron-2", "expected `DER`"),
        ],
    );
}

#[test]
fn a_substitution_must_keep_atoms_and_strict_inequalities() {
    let mut model = schedule();
    model.objectives.clear();
    assert_refuses_steps(
        &model,
        &["on G 1 1 0 1 { red 1 0 1 0 0 } -1"],
        "depends on variable 0",
    );

    let mut model = guarded();
    model.objectives.clear();
    assert_refuses_steps(
        &model,
        &["flat L 0 1 2 1 { red 1 2 0 0 0 } -1"],
        "depends on variable 2",
    );
}

#[test]
fn a_substitution_must_keep_indicator_rows() {
    let mut model = guarded();
    model.objectives.clear();
    let assume = "on G 1 1 0 1 { asm } -1";
    let guarded_row = "row L 0 2 1 1 2 1 { ind 0 U 5 } -1";
    let switch_on = "fix G 1 1 0 1 { red 1 0 1 0 0 } -1";
    assert_refuses_steps(
        &model,
        &[assume, guarded_row, switch_on],
        "may break constraint 6",
    );
    assert_refuses_steps(&model, &[assume, switch_on, guarded_row], "cannot follow");
}

#[test]
fn a_real_is_made_an_integer_only_where_its_rows_allow() {
    let with_equation = |factor| {
        let mut model = Model::default();
        model.variables = vec![
            variable(VarKind::Integer, None),
            variable(VarKind::Continuous, None),
        ]
        .into();
        model.add_row(row(Some(0), &[-1, factor], Some(0)));
        model
    };
    let by_equation = "whole L 0 0 { int 1 1 2 } -1";
    let by_rounding = "whole L 0 0 { int 1 0 } -1";
    let round = "round G 0 1 1 1 { rnd 1 1 1 } -1";
    let model = with_equation(1);
    check(&model, &with_steps(&model, &[by_equation, round])).unwrap();
    check(&model, &with_steps(&model, &[by_rounding, round])).unwrap();
    assert_refuses_steps(&model, &[round, by_equation], "variable 1 is continuous");
    assert_refuses_steps(
        &model,
        &["whole L -1 0 { int 1 1 2 } -1"],
        "must be trivial",
    );

    let model = with_equation(2);
    assert_refuses_steps(
        &model,
        &[by_equation],
        "no equation that makes variable 1 whole",
    );
    assert_refuses_steps(&model, &[by_rounding], "rounding may break constraint 2");
}

#[test]
fn reals_are_rounded_together_only_if_no_row_can_break() {
    let with_row = |lower, coefficients: &[i64]| {
        let mut model = Model::default();
        model.variables = vec![variable(VarKind::Continuous, None); 3].into();
        model.add_row(row(Some(lower), coefficients, None));
        model
    };
    let floor = "down L 0 0 { floor 2 0 1 } -1";
    let ceil = "up L 0 0 { ceil 2 0 1 } -1";
    let round = "round G 0 1 1 1 { rnd 1 1 1 } -1";
    for (model, rule) in [
        (with_row(3, &[1, -1]), floor),
        (with_row(3, &[1, -1]), ceil),
        (with_row(4, &[2, -6]), floor),
        (with_row(3, &[2, 5]), ceil),
    ] {
        check(&model, &with_steps(&model, &[rule, round])).unwrap();
    }
    for (model, rule) in [
        (with_row(3, &[1, 1]), floor),
        (with_row(3, &[2, -2]), floor),
        (with_row(4, &[2, -6]), ceil),
        (with_row(3, &[1, -1, -1]), floor),
        (with_row(3, &[1, -1]), "down L 0 0 { floor 1 0 } -1"),
    ] {
        assert_refuses_steps(&model, &[rule], "rounding may break constraint 3");
    }
    let model = with_row(3, &[1, -1]);
    assert_refuses_steps(&model, &[round, floor], "variable 1 is continuous");
    assert_refuses_steps(
        &model,
        &["down L -1 0 { floor 2 0 1 } -1"],
        "must be trivial",
    );

    let mut model = with_row(3, &[1, -1]);
    model
        .objectives
        .push(objective(Sense::Minimise, &[0, -1], 0));
    let link = "link L 0 2 1 -1 3 -1 { level } -1";
    let text = with_steps(&model, &[link, ceil]);
    check(&model, &text).unwrap();
    assert_refuses(
        &model,
        &text,
        &[("{ ceil", "{ floor", "rounding may break constraint 4")],
    );
}

const SWAP: &str = "orbit L 0 0 { sym 0 1 2 0 1 1 0 } -1";

#[test]
fn a_symmetry_must_keep_rows_kinds_and_the_objective() {
    let mut model = Model::default();
    model.variables = vec![Variable::binary(); 2].into();
    model.add_row(row(Some(1), &[1, 1], Some(1)));
    let text = with_steps(&model, &[SWAP, "order L 0 2 0 -1 1 1 { follows 5 } -1"]);
    check(&model, &text).unwrap();
    assert_refuses(
        &model,
        &text,
        &[
            ("2 0 1 1 0 }", "2 0 1 1 1 }", "not a permutation"),
            ("sym 0 1 2 0 1 1 0", "sym 0 0", "below its leader"),
            ("2 0 -1 1 1 { f", "2 0 1 1 -1 { f", "below its leader"),
            ("order L 0", "order L -1", "below its leader"),
            ("follows 5", "follows 4", "not the last replacement"),
        ],
    );

    model
        .objectives
        .push(objective(Sense::Minimise, &[1, 2], 0));
    assert_refuses_steps(
        &model,
        &["link L 0 3 0 1 1 2 2 -1 { level } -1", SWAP],
        "may break constraint 5",
    );
    model.add_row(row(None, &[2, 1], Some(1)));
    assert_refuses_steps(&model, &[SWAP], "may break constraint 5");
    model.variables[VarId::new(1)].kind = VarKind::Continuous;
    assert_refuses_steps(&model, &[SWAP], "of different kinds");
}

#[test]
fn a_symmetry_must_keep_each_host_of_a_schedule() {
    let mut model = schedule();
    model.objectives.clear();
    assert_refuses_steps(&model, &[SWAP], "may break atom 0");
}

/// The first release took the margin of `u + a < 1` for the twin of `y` in `v + b + y ≤ 1`, and
/// called the model infeasible.
#[test]
fn the_margin_of_strict_inequalities_has_no_twin() {
    let mut model = Model::default();
    let mut variables = vec![Variable::binary(); 2];
    variables.resize(6, variable(VarKind::Continuous, Some(1)));
    model.variables = variables.into();
    model.add_row(row(Some(1), &[1, 1], Some(1)));
    model.add_row(row(None, &[1, 0, 1, 0, 0, 1], Some(1)));
    model.add_row(row(None, &[0, 1, 0, 1, 1, 0], Some(1)));
    let steps = [
        "orbit L 0 0 { sym 0 1 6 0 1 1 0 2 3 3 2 4 5 5 4 } -1",
        "order L 0 2 0 -1 1 1 { follows 15 } -1",
    ];
    check(&model, &with_steps(&model, &steps)).unwrap();

    model.delta = Some(VarId::new(5));
    assert_refuses_steps(&model, &steps, "may break a strict inequality");
}
