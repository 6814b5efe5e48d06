//! Presolve for tables: drops the rows that no optimum needs, and gives the rest 0-1 variables if
//! they are few.
//!
//! Dropping rows keeps only one optimal solution of several, so a certificate lists what is kept.
//! The result has the model's variables first, so a solution of it is cut to length, and verified
//! against the model.

mod expand;
mod skyband;

use std::sync::Arc;
use std::time::Instant;

use longeron_kernel::proof::{TableGroup, TableReduction};
use longeron_model::{Holders, Membership, Model, Rational, Table};
use longeron_techniques::{Parameters, Technique, Usage, Usages};

use super::Tables;

/// The coprime integers with the same direction, if they are small. `None` if all are zero.
pub(super) fn primitive(form: &[Rational]) -> Option<Vec<i64>> {
    let first = form.iter().find(|factor| !factor.is_zero())?.abs();
    let scale = form.iter().fold(Rational::ONE / first, |scale, factor| {
        Rational::from((factor * &scale).denominator()) * scale
    });
    form.iter()
        .map(|factor| {
            (factor * &scale)
                .to_i64()
                .filter(|factor| factor.unsigned_abs() < 1 << 40)
        })
        .collect()
}

/// `None` if nothing is gained.
pub(crate) fn reduce(
    theory: &Tables,
    holders: &Holders,
    parameters: &Parameters,
    usages: &mut Usages,
) -> Option<(Model, TableReduction)> {
    let mut tables: Vec<Arc<Table>> = theory
        .groups
        .iter()
        .map(|group| group.data.table.clone())
        .collect();
    if parameters.is_on(Technique::DominatedRows) {
        let began = Instant::now();
        let before: usize = tables.iter().map(|table| table.rows()).sum();
        tables = skyband::needed_rows(theory, holders);
        let after: usize = tables.iter().map(|table| table.rows()).sum();
        usages[Technique::DominatedRows] += Usage::since(began, (before - after) as u64);
        tracing::info!("tables: {after} of {before} rows are needed");
    }
    let atom = |(group, table): (&super::Group, &Arc<Table>)| Membership {
        table: table.clone(),
        vars: group.vars.clone(),
        indicator: group.indicator,
        origin: None,
    };
    let atoms: Vec<_> = theory.groups.iter().zip(&tables).map(atom).collect();
    let reduction = |is_expanded: bool| {
        let listed = |(group, table): (&super::Group, &Arc<Table>)| TableGroup {
            atoms: group.atoms.clone(),
            kept: (is_expanded || !Arc::ptr_eq(table, &group.data.table)).then(|| table.clone()),
        };
        let groups = theory.groups.iter().zip(&tables).map(listed).collect();
        TableReduction {
            groups,
            is_expanded,
        }
    };
    if parameters.is_on(Technique::TableExpansion) {
        let began = Instant::now();
        let expanded = expand::expanded(theory.model, &atoms);
        usages[Technique::TableExpansion] += Usage::since(began, expanded.is_some().into());
        if let Some(model) = expanded {
            return Some((model, reduction(true)));
        }
    }
    let has_shrunk = theory
        .groups
        .iter()
        .zip(&tables)
        .any(|(group, table)| 2 * table.rows() < group.data.table.rows());
    if !has_shrunk {
        return None;
    }
    let mut model = theory.model.clone();
    model.memberships = atoms;
    Some((model, reduction(false)))
}
