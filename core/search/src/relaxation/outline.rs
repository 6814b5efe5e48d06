//! A basis that outlives a restart.
//!
//! Presolve renumbers the variables and rewrites the rows, but most rows only lose fixed terms. So a
//! tight row is known by its signed variables. The simplex mends whatever that gets wrong.

use longeron_kernel::bound::{SignedVar, Var};
use longeron_kernel::exact::Row;
use longeron_lp_kernels::{Basis, Position};
use longeron_model::{Index, IndexVec, VarId};
use rustc_hash::FxHashMap;

use super::Relaxation;

#[derive(Clone, Debug)]
pub struct BasisOutline {
    cols: Vec<Position>,
    tight_rows: Vec<(Vec<SignedVar>, Position)>,
}

fn support(row: &Row) -> Vec<SignedVar> {
    let mut support: Vec<_> = row.terms().iter().map(|term| term.signed_var).collect();
    support.sort_unstable();
    support
}

impl BasisOutline {
    /// For a model that keeps these of the variables, which rise.
    #[must_use]
    pub fn restricted(self, kept: &[VarId]) -> Self {
        let mut places = IndexVec::<Var, _>::filled(self.cols.len(), None);
        for (place, var) in kept.iter().enumerate() {
            places[Var::new(var.index())] = Some(Var::new(place));
        }
        let renamed = |old: SignedVar| Some(SignedVar::of(places[old.var()]?, old.is_negated()));
        let row = |(support, position): (Vec<SignedVar>, Position)| {
            (support.into_iter().filter_map(renamed).collect(), position)
        };
        Self {
            cols: kept.iter().map(|var| self.cols[var.index()]).collect(),
            tight_rows: self.tight_rows.into_iter().map(row).collect(),
        }
    }
}

impl Relaxation {
    /// `None` if it has never been solved.
    pub fn outline(&self) -> Option<BasisOutline> {
        if self.unsolved.is_some() {
            return None;
        }
        let Basis { cols, rows } = self.basis();
        let tight = self
            .rows()
            .zip(rows)
            .filter(|(_, position)| *position != Position::Basic);
        Some(BasisOutline {
            cols,
            tight_rows: tight
                .map(|(row, position)| (support(row), position))
                .collect(),
        })
    }

    pub fn start_like(&mut self, outline: &BasisOutline) {
        let mut tight: FxHashMap<&[SignedVar], Vec<Position>> = FxHashMap::default();
        for (support, position) in &outline.tight_rows {
            tight.entry(support).or_default().push(*position);
        }
        let mut take = |row: &Row| tight.get_mut(&support(row)[..])?.pop();
        let mut rows: Vec<_> = self
            .rows()
            .map(|row| take(row).unwrap_or(Position::Basic))
            .collect();
        for row in self.absent_rows().cloned().collect::<Vec<_>>() {
            if let Some(position) = take(&row) {
                self.add(&row);
                rows.push(position);
            }
        }
        self.start_from(&Basis {
            cols: outline.cols.clone(),
            rows,
        });
    }
}
