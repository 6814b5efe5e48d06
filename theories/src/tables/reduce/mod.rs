//! Presolve for tables: drops the rows that no optimum needs, and gives the rest 0-1 variables if they are few.
//!
//! Dropping rows keeps only one optimal solution of several, which a certificate cannot express. The result has the
//! model's variables first, so a solution of it is cut to length, and verified against the model.

mod expand;
mod skyband;

use std::sync::Arc;

use longeron_model::{Holders, Membership, Model, Rational, Table};

use super::Tables;

/// The coprime integers with the same direction, if they are small. `None` if all are zero.
pub(super) fn primitive(form: &[Rational]) -> Option<Vec<i64>> {
    let first = form.iter().find(|factor| !factor.is_zero())?.abs();
    let scale = form
        .iter()
        .fold(Rational::ONE / first, |scale, factor| Rational::from((factor * &scale).denominator()) * scale);
    form.iter().map(|factor| (factor * &scale).to_i64().filter(|factor| factor.unsigned_abs() < 1 << 40)).collect()
}

/// `None` if nothing is gained.
pub(crate) fn reduce(theory: &Tables, holders: &Holders) -> Option<Model> {
    let tables: Vec<Arc<Table>> = skyband::needed_rows(theory, holders);
    let atom = |(group, table): (&super::Group, &Arc<Table>)| Membership {
        table: table.clone(),
        vars: group.vars.clone(),
        guard: group.guard,
        origin: None,
    };
    let atoms: Vec<_> = theory.groups.iter().zip(&tables).map(atom).collect();
    expand::expanded(theory.model, &atoms).or_else(|| {
        let has_shrunk =
            theory.groups.iter().zip(&tables).any(|(group, table)| 2 * table.rows() < group.data.table.rows());
        has_shrunk.then(|| {
            let mut model = theory.model.clone();
            model.memberships = atoms;
            model
        })
    })
}
