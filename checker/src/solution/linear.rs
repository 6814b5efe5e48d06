//! Bounds, integrality and rows, and by how much each is missed.

use longeron_model::{Index, Model, Rational, VarId, Violation};

use super::{Broken, Values, escaped};

/// `values` has a zero delta, before and after.
pub(super) fn faults(model: &Model, values: &mut Values) -> Vec<Broken> {
    if let Some(delta) = model.delta {
        values[delta] = model.widest_delta(delta, values);
    }
    let mut violations: Vec<Violation> = model.violations(values).collect();
    if let Some(delta) = model.delta {
        values[delta] = Rational::ZERO;
    }
    // Auxiliary variables and their rows fail only in the wake of something that the user wrote.
    let is_stated = |violation: &Violation| match *violation {
        Violation::Bound(var) | Violation::Integrality(var) => model.variables[var].name.is_some(),
        Violation::Row(row) => model.rows()[row].origin.is_some(),
    };
    if violations.iter().any(is_stated) {
        violations.retain(is_stated);
    }
    violations
        .into_iter()
        .map(|violation| describe(model, values, violation))
        .collect()
}

fn describe(model: &Model, values: &Values, violation: Violation) -> Broken {
    let state = |var: VarId| match &model.variables[var].name {
        Some(name) => format!("`{}` is {}", escaped(name), values[var]),
        None => format!("auxiliary variable {} is {}", var.index(), values[var]),
    };
    match violation {
        Violation::Integrality(var) => {
            Broken::new(format!("{}, which is not an integer", state(var)))
        }
        Violation::Bound(var) => {
            let variable = &model.variables[var];
            let miss = miss(&variable.lower, &values[var], &variable.upper);
            let how =
                miss.map(|(side, bound, amount)| format!(", {side} its bound {bound} by {amount}"));
            Broken::new(state(var) + &how.unwrap_or_default())
        }
        Violation::Row(id) => {
            let row = &model.rows()[id];
            let cause = match miss(&row.lower, &row.activity(values), &row.upper) {
                Some((_, _, amount)) => format!("violated by {amount}"),
                None => "the sides of a strict inequality are equal".to_owned(),
            };
            match row.origin {
                Some(origin) => Broken {
                    origin: Some(model.origins[origin].clone()),
                    cause,
                },
                None => Broken::new(format!("auxiliary row {}: {cause}", id.index())),
            }
        }
    }
}

/// On which side of which bound the value lies, and how far.
fn miss<'a>(
    lower: &'a Option<Rational>,
    value: &Rational,
    upper: &'a Option<Rational>,
) -> Option<(&'static str, &'a Rational, Rational)> {
    let below = lower
        .as_ref()
        .filter(|&lower| value < lower)
        .map(|lower| ("below", lower, lower - value));
    below.or_else(|| {
        upper
            .as_ref()
            .filter(|&upper| value > upper)
            .map(|upper| ("above", upper, value - upper))
    })
}
