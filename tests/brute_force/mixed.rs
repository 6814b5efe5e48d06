//! Programs with continuous variables, against vertex enumeration.

use longeron_model::{Model, Rational, Row, VarKind, Variable};

use crate::generate::{MIXED, Numbers, Shape};
use crate::harness::{check_small, for_seeds};

const OPEN: Shape = Shape { open: true, ..MIXED };
const LINEAR: Shape = Shape { binary: 0..=0, general: 0..=0, continuous: 1..=3, rows: 1..=5, ..OPEN };

fn agree(seeds: u64, shape: Shape) {
    for_seeds(seeds, |rng| check_small(&shape.draw(rng), rng));
}

#[test]
fn linear_programs() {
    agree(60, LINEAR);
}

#[test]
fn nearly_singular_linear_programs() {
    agree(30, Shape { numbers: Numbers::NearlyEqual, ..LINEAR });
}

#[test]
fn bounded() {
    agree(60, Shape { numbers: Numbers::Fractional, ..MIXED });
}

#[test]
fn free_variables() {
    agree(60, OPEN);
}

#[test]
fn huge_coefficients() {
    agree(30, Shape { numbers: Numbers::Huge, ..OPEN });
}

#[test]
fn nearly_equal_coefficients() {
    agree(30, Shape { numbers: Numbers::NearlyEqual, ..OPEN });
}

#[test]
fn guarded_rows() {
    agree(40, Shape { binary: 1..=3, general: 0..=1, rows: 2..=5, guards: true, ..MIXED });
}

#[test]
fn guarded_rows_over_free_variables() {
    agree(40, Shape { binary: 1..=3, general: 0..=0, rows: 2..=5, guards: true, ..OPEN });
}

#[test]
fn lexicographic_objectives_or_none() {
    agree(60, Shape { objectives: 0..=3, ..OPEN });
}

/// The objectives keep to the integers, since over the reals a strict inequality may leave no optimum to attain.
#[test]
fn strict_inequalities() {
    for_seeds(50, |rng| {
        let plain = Shape { general: 0..=1, objectives: 0..=2, guards: true, ..OPEN }.draw(rng);
        let mut model = Model::default();
        (model.variables, model.objectives) = (plain.variables.clone(), plain.objectives.clone());
        for objective in &mut model.objectives {
            objective.expression.terms.retain(|term| plain.variables[term.0].is_integer());
        }
        let margin = model.variables.push(Variable { kind: VarKind::Continuous, ..Variable::binary() });
        model.margin = Some(margin);
        for old in plain.rows().iter() {
            for (sign, side) in [(1, Row { lower: None, ..old.clone() }), (-1, Row { upper: None, ..old.clone() })] {
                let strictness = Rational::from(if rng.u8(..3) > 0 { sign } else { 0 });
                if side.lower.is_some() || side.upper.is_some() {
                    model.add_row(Row { terms: [&side.terms[..], &[(margin, strictness)]].concat(), ..side });
                }
            }
        }
        check_small(&model, rng);
    });
}
