use longeron_model::{Distinct, Index, OriginId, Sense, VarId, VarKind};

use super::*;
use crate::certificate::tests::{
    assert_refuses, check, objective, row, schedule, variable, with_steps,
};

fn member(vars: &[usize], columns: &[&[i64]]) -> Membership {
    Membership {
        table: Arc::new(Table {
            columns: columns.iter().map(|column| column.to_vec()).collect(),
        }),
        vars: vars.iter().map(|&var| VarId::new(var)).collect(),
        indicator: None,
        origin: None,
    }
}

/// Minimises the price of a row (id, price), and has a second id.
fn offers() -> Model {
    let mut model = Model::default();
    model.variables = vec![variable(VarKind::Integer, Some(9)); 3].into();
    model
        .memberships
        .push(member(&[0, 1], &[&[1, 2, 3], &[4, 5, 6]]));
    model
        .objectives
        .push(objective(Sense::Minimise, &[0, 1], 0));
    model
}

fn keeping(table: &str, model: &Model) -> String {
    format!(
        "VER longeron-tables-1\nTAB 1 {table}\nGRP 1 1 0 0\nEXP 0\n{}",
        with_steps(model, &[])
    )
}

fn assert_needs_more(table: &str, model: &Model) {
    let refusal = check(model, &keeping(table, model)).unwrap_err();
    assert!(refusal.contains("no kept row can stand in"), "{refusal}");
}

const CHEAPEST: &str = "2 1 1 1 4";

#[test]
fn only_dominated_rows_may_go() {
    let model = offers();
    let text = keeping(CHEAPEST, &model);
    check(&model, &text).unwrap();
    assert_refuses(
        &model,
        &text,
        &[
            (CHEAPEST, "2 1 2 1 5", "no kept row can stand in for [1, 4]"),
            (CHEAPEST, "2 0 0", "no kept row can stand in"),
            (CHEAPEST, "2 1 1 1 3", "[1, 3] is no row of the join"),
            (CHEAPEST, "1 1 1", "another number of columns"),
            (CHEAPEST, "2 1 1 0", "columns of one length"),
            ("GRP 1 1 0 0", "GRP 0", "in no group"),
            ("GRP 1 1 0 0", "GRP 1 2 0 0 0", "no membership atom 0 left"),
            ("GRP 1 1 0 0", "GRP 1 0 0", "no atom is named"),
            ("GRP 1 1 0 0", "GRP 1 1 0 1", "no table 1"),
            ("EXP 0", "EXP 1", "another model"),
        ],
    );
}

#[test]
fn rows_bounds_and_later_objectives_keep_their_rows() {
    let mut model = offers();
    model.add_row(row(Some(2), &[1, 0, 1], None));
    assert_needs_more(CHEAPEST, &model);

    let mut model = offers();
    model.variables[VarId::new(0)].lower = Some(2.into());
    assert_needs_more(CHEAPEST, &model);

    let mut model = offers();
    model.objectives.push(objective(Sense::Maximise, &[1], 0));
    assert_needs_more(CHEAPEST, &model);
}

#[test]
fn a_distinct_of_two_needs_two_stand_ins() {
    let mut model = offers();
    model.distincts.push(Distinct {
        vars: vec![VarId::new(0), VarId::new(2)],
        origin: OriginId::new(0),
    });
    assert_needs_more(CHEAPEST, &model);
    check(&model, &keeping("2 2 1 2 2 4 5", &model)).unwrap();
}

/// The first release dropped such a row, and called the model infeasible.
#[test]
fn a_cheaper_row_does_not_dominate_if_it_moves_a_scheduled_task() {
    let mut model = schedule();
    model.variables.push(variable(VarKind::Integer, Some(9)));
    model.memberships.push(member(&[0, 4], &[&[1, 0], &[4, 5]]));
    model.objectives = vec![objective(Sense::Minimise, &[0, 0, 0, 0, 1], 0)];
    assert_needs_more(CHEAPEST, &model);

    model.schedules = Default::default();
    check(&model, &keeping(CHEAPEST, &model)).unwrap();
}
