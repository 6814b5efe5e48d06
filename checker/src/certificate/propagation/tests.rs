use longeron_model::{Model, VarKind};

use crate::certificate::tests::{assert_refuses, check, row, variable, with_steps};

/// `x + y + z ≥ 2` and `x + y ≤ 1`, with all three from 0 to 1. The bounds are constraints 0 to 5.
fn model(kind: VarKind) -> Model {
    let mut model = Model::default();
    model.variables = vec![variable(kind, Some(1)); 3].into();
    model.add_row(row(Some(2), &[1, 1, 1], None));
    model.add_row(row(None, &[1, 1, 0], Some(1)));
    model
}

const BOX: &str = "d L 0 0 { box 6 0 1 2 3 4 5 } -1";

#[test]
fn propagation_must_end_in_a_conflict_or_in_the_claim() {
    let model = model(VarKind::Integer);
    let steps = [
        BOX,
        "d L 0 1 2 1 { asm } -1",
        "d L -1 0 { prop 1 9 2 6 7 } -1",
        "d G 2 2 0 1 1 1 { prop 1 9 1 6 } -1",
    ];
    let valid = with_steps(&model, &steps);
    check(&model, &valid).unwrap();
    let fails = "do not imply the claim";
    assert_refuses(
        &model,
        &valid,
        &[
            ("prop 1 9 2 6 7", "prop 1 9 2 7 6", fails),
            ("prop 1 9 2 6 7", "prop 0 2 6 7", fails),
            ("prop 1 9 2 6 7", "prop 0 3 9 6 7", fails),
            ("G 2 2 0 1 1 1", "G 3 2 0 1 1 1", fails),
            ("box 6 0 1 2 3 4 5", "box 4 0 2 4 5", fails),
            ("box 6 0 1 2 3 4 5", "box 1 7", "7 is not a bound"),
            ("prop 1 9 1 6", "prop 1 9 1 11", "nothing that comes before"),
            ("longeron-3", "longeron-2", "expected `DER`"),
        ],
    );
}

#[test]
fn a_hint_denies_its_last_assumption_only_over_integers() {
    let steps = [
        BOX,
        "d L 0 1 2 1 { asm } -1",
        "d L -1 0 { prop 1 9 2 6 7 } -1",
        "d G 1 1 2 1 { prop 0 1 10 } -1",
        "d L 0 0 { box 1 11 } -1",
    ];
    let integers = model(VarKind::Integer);
    let valid = with_steps(&integers, &steps);
    check(&integers, &valid).unwrap();
    assert_refuses(
        &integers,
        &valid,
        &[("box 1 11", "box 1 9", "rest on an assumption")],
    );
    let reals = model(VarKind::Continuous);
    let refusal = check(&reals, &with_steps(&reals, &steps)).unwrap_err();
    assert!(refusal.contains("do not imply the claim"), "{refusal}");
}

#[test]
fn a_hint_with_two_open_assumptions_says_nothing() {
    let model = model(VarKind::Integer);
    let steps = [
        BOX,
        "d G 1 1 0 1 { asm } -1",
        "d G 1 1 1 1 { asm } -1",
        "d L -1 0 { prop 2 9 10 1 7 } -1",
        "d L 0 1 1 1 { prop 1 9 1 11 } -1",
    ];
    let valid = with_steps(&model, &steps);
    check(&model, &valid).unwrap();
    assert_refuses(
        &model,
        &valid,
        &[("prop 1 9 1 11", "prop 0 1 11", "do not imply")],
    );
}

#[test]
fn the_box_makes_up_a_combination_only_after_it_and_in_its_direction() {
    let model = model(VarKind::Integer);
    let steps = [
        BOX,
        "d G 1 2 0 1 1 1 { lin 1 6 1 } -1",
        "d L 0 1 0 1 { rnd 1 7 1/2 } -1",
    ];
    let valid = with_steps(&model, &steps[..2]);
    check(&model, &valid).unwrap();
    let differs = "has coefficient";
    assert_refuses(
        &model,
        &valid,
        &[
            ("G 1 2 0 1 1 1", "G 2 2 0 1 1 1", differs),
            ("G 1 2 0 1 1 1", "L 1 2 0 1 1 1", differs),
            ("box 6 0 1 2 3 4 5", "box 5 0 1 2 3 4", differs),
        ],
    );
    assert!(check(&model, &with_steps(&model, &[steps[1], BOX])).is_err());
    assert!(check(&model, &with_steps(&model, &steps)).is_err());
}

#[test]
fn a_replacement_empties_the_box() {
    // `x` is first moved to 0 and then to 1. Both cannot hold of one witness.
    let mut model = Model::default();
    model.variables = vec![variable(VarKind::Integer, Some(1))].into();
    let steps = [
        "d L 0 1 0 1 { red 1 0 0 0 2 0 1 } -1",
        "d L 0 0 { box 1 2 } -1",
        "d G 1 1 0 1 { red 1 0 1 0 2 0 1 } -1",
        "d L -1 0 { prop 1 4 0 } -1",
    ];
    let text = with_steps(&model, &steps).replacen("2 0 1 } -1", "2 0 1 } 3", 1);
    let refusal = check(&model, &text).unwrap_err();
    assert!(refusal.contains("do not imply the claim"), "{refusal}");
}
