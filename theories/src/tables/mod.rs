//! ILP Modulo Data (Manolios, Papavasileiou and Riedewald, FMCAD 2014): membership in tables, and
//! `distinct`.
//!
//! Atoms that share a key are [joined](group) first. The candidates of a group are the rows in the
//! box of its variables' bounds, which [`index`] finds in tables that all workers share, so nothing
//! is copied or undone when the search backtracks. Every inference says that no row in some box
//! breaks some inequality: a bound, a [hull](hull) cut, or a conflict. [`reduce`] is a presolve
//! that may do away with the atoms.

mod branch;
mod distinct;
mod group;
mod hull;
mod index;
mod matching;
mod propagator;
pub(crate) mod reduce;

use longeron_kernel::Stop;
use longeron_kernel::theory::{Effort, Lemma, Propagator, Theory, Verdict};
use longeron_model::{Evidence, Index, IndexVec, Model, Rational, VarId, Witness};

use group::Group;

/// The theory of all of a model's atoms over data. A deduction's code is a group, or a `distinct`
/// counted after them.
pub struct Tables<'a> {
    model: &'a Model,
    groups: Vec<Group>,
    witnesses: Vec<Witness>,
    /// The codes that a variable is in, with its position there.
    uses: IndexVec<VarId, Vec<(u32, u32)>>,
    strategy: branch::Strategy,
}

impl<'a> Tables<'a> {
    pub fn new(model: &'a Model) -> Self {
        let groups = group::join(model);
        let mut uses = IndexVec::filled(model.variables.len(), Vec::new());
        let members = groups.iter().map(|group| {
            group
                .vars
                .iter()
                .copied()
                .chain(group.indicator)
                .collect::<Vec<_>>()
        });
        for (code, vars) in
            (0..).zip(members.chain(model.distincts.iter().map(|atom| atom.vars.clone())))
        {
            for (position, var) in (0..).zip(vars) {
                uses[var].push((code, position));
            }
        }
        let witnesses = groups
            .iter()
            .map(|group| Witness::Members(group.atoms.as_slice().into()))
            .chain((0..model.distincts.len()).map(Witness::Distinct));
        Self {
            model,
            witnesses: witnesses.collect(),
            strategy: branch::Strategy::new(model, &groups),
            groups,
            uses,
        }
    }

    pub(crate) fn holds(&self, values: &IndexVec<VarId, Rational>) -> bool {
        let has_row = |group: &Group| {
            let point: Option<Vec<_>> = group
                .vars
                .iter()
                .map(|&var| values[var].to_i64().map(|cell| (cell, cell)))
                .collect();
            group
                .indicator
                .is_some_and(|indicator| values[indicator].is_zero())
                || point.is_some_and(|point| group.data.within(&point).next().is_some())
        };
        self.groups.iter().all(has_row)
            && self.model.distincts.iter().all(|atom| atom.holds(values))
    }

    /// The first group without an indicator that has this variable, and its column.
    fn home(&self, var: VarId) -> Option<(&Group, usize)> {
        let groups = self.uses[var]
            .iter()
            .filter_map(|&(code, column)| Some((self.groups.get(code as usize)?, column as usize)));
        groups
            .into_iter()
            .find(|(group, _)| group.indicator.is_none())
    }
}

impl Theory for Tables<'_> {
    fn name(&self) -> &str {
        "tables"
    }

    fn own_variables(&self) -> &[VarId] {
        &[]
    }

    fn check(
        &self,
        values: &IndexVec<VarId, Rational>,
        _: Option<&Evidence>,
        _: Effort<'_>,
    ) -> Verdict {
        if self.holds(values) {
            Verdict::Consistent(Evidence::Values)
        } else {
            Verdict::Inconsistent
        }
    }

    fn initial_lemmas(&self, stop: &Stop) -> Vec<Lemma> {
        self.supporting_planes(stop)
    }

    fn separate(&self, point: &IndexVec<VarId, f64>, _: Effort<'_>) -> Vec<Lemma> {
        let mut lemmas = Vec::new();
        for atom in 0..self.model.distincts.len() {
            lemmas.extend(self.spread_cuts(atom, point));
        }
        lemmas
    }

    fn witness(&self, code: u32) -> Witness {
        self.witnesses[code as usize].clone()
    }

    fn propagator(&self) -> Option<Box<dyn Propagator + '_>> {
        Some(Box::new(propagator::Narrower::new(self)))
    }
}

/// The nearest integer to a variable's value at an LP's point.
fn rounded(point: &[f64], var: VarId) -> i64 {
    point[var.index()].round() as i64
}
