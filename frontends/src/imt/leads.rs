//! From the solver's witnesses back to the instances that they stand for.
//!
//! Evaluating a solution has to find a row for each `exists` again, which over a product of long
//! tables could take for ever. So it first looks only among the instances that the solver chose.
//! That can miss a row but never invent one.

use std::collections::BTreeSet;
use std::sync::Arc;

use longeron_model::{IndexVec, Model, Rational, Table, VarId};

use crate::table::Instance;

#[derive(Debug, Default)]
pub(super) struct Leads {
    /// Each with the instances behind its rows, the same number for each.
    pub tables: Vec<(Arc<Table>, Vec<Instance>)>,
    /// Those that took part without an atom.
    pub sure: BTreeSet<Instance>,
}

impl Leads {
    pub fn follow(&self, model: &Model, values: &IndexVec<VarId, Rational>) -> BTreeSet<Instance> {
        let mut chosen = self.sure.clone();
        for atom in model.memberships.iter().filter(|atom| {
            atom.indicator
                .is_none_or(|indicator| !values[indicator].is_zero())
        }) {
            if let Some((table, instances)) = self
                .tables
                .iter()
                .find(|known| Arc::ptr_eq(&known.0, &atom.table))
                && let Some(row) = atom.row(values)
            {
                chosen.extend(
                    instances
                        .chunks((instances.len() / table.rows()).max(1))
                        .nth(row)
                        .into_iter()
                        .flatten(),
                );
            }
        }
        chosen
    }
}
