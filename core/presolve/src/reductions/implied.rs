//! Continuous variables that may be declared integers.
//!
//! A row *suits* a variable if its other variables are integers, and its other coefficients and its
//! sides are whole multiples of that variable's coefficient. One equation that suits it makes it
//! whole. If all its rows suit it and its bounds are whole, then for fixed integers it ranges over
//! an interval with whole ends, one of which is optimal.

use longeron_model::{IndexVec, VarId};

use super::Feasible;
use super::program::{Kind, LineId, Program};

impl Program {
    pub(super) fn suits(&self, id: LineId, var: VarId) -> bool {
        let line = &self.lines[id];
        let Some(own) = line.coefficient(var) else {
            return false;
        };
        line.range
            .lower
            .iter()
            .chain(&line.range.upper)
            .all(|side| (side / own).is_integer())
            && line.terms.iter().all(|(other, coefficient)| {
                *other == var
                    || (self.columns[*other].is_integer() && (coefficient / own).is_integer())
            })
    }

    /// The proof must already have it for an integer.
    pub(super) fn declare_implied(&mut self, var: VarId) -> Feasible {
        self.columns[var].kind = Kind::Implied;
        self.round_bounds(var);
        self.check_bounds(var)?;
        self.set_range(var, self.columns[var].range.clone());
        Ok(())
    }

    pub(super) fn find_implied_integers(&mut self) -> Feasible {
        loop {
            let mut always: IndexVec<VarId, bool> = self
                .columns
                .iter()
                .map(|column| column.is_open() && column.range == column.range.whole())
                .collect();
            let mut surely = IndexVec::filled(always.len(), None);
            for (id, line) in self.lines.enumerate() {
                let continuous: Vec<VarId> = line
                    .terms
                    .iter()
                    .map(|term| term.0)
                    .filter(|&var| !self.columns[var].is_integer())
                    .collect();
                match continuous[..] {
                    [var] if self.suits(id, var) => {
                        surely[var] = surely[var].or(line.range.point().and(Some(id)))
                    }
                    _ => {
                        for var in continuous {
                            always[var] = false;
                        }
                    }
                }
            }
            let found: Vec<VarId> = always
                .ids()
                .filter(|&var| {
                    !self.columns[var].is_integer() && (always[var] || surely[var].is_some())
                })
                .collect();
            for &var in &found {
                self.prove_integer(var, surely[var]);
                self.declare_implied(var)?;
            }
            if found.len() * 100 <= self.size() {
                return Ok(());
            }
        }
    }
}
