//! Presolve that rewrites the model, in exact arithmetic, after Achterberg et al., "Presolve reductions in mixed
//! integer programming" (2020).
//!
//! Many of these reductions keep only one optimal solution of several, which a certificate cannot express. So they are
//! off while certifying, and with theories, whose atoms know the model's own variables. A solution of the smaller model
//! is carried back and verified against the original.

mod components;
mod dominance;
mod dual;
mod implied;
mod integral;
mod lattice;
mod postsolve;
mod program;
mod reformulate;
mod rows;
mod search;
mod subsets;
mod substitute;

pub(crate) use program::Program;
pub(crate) use reformulate::MOST_VARIABLES as MOST_REFORMULATED;
pub(crate) use search::{Job, KnownSolution, Termination, optimise};

use longeron_model::Holder;

use crate::Stop;

const MOST_ROUNDS: usize = 40;

/// There is no solution.
#[derive(Debug)]
struct Infeasible;

type Feasible = Result<(), Infeasible>;

/// Whether the reductions account for this kind of holder. They may only run on a model that has no other.
pub(crate) fn covers(holder: Holder) -> bool {
    match holder {
        Holder::Row => true,
        // Its columns are frozen.
        Holder::Indicator => true,
        // The present objective is the program's cost, and the earlier ones are rows. A later one has a search of its
        // own, which starts from the model as it was given.
        Holder::Objective => true,
        Holder::Margin
        | Holder::Schedule
        | Holder::Membership
        | Holder::Distinct
        | Holder::Congruence
        | Holder::UserTheory => false,
    }
}

impl Program {
    /// The cheap reductions repeat while they change much. Each dearer level is tried once those below it are done.
    /// A nested search is one of many, and settles for less.
    fn reduce(&mut self, stop: &Stop, is_nested: bool) -> Feasible {
        let thrift = if is_nested { 20 } else { 1 };
        let _clock = longeron_kernel::clock::exact();
        let mut level = 0;
        for _ in 0..MOST_ROUNDS {
            if level > 3 || stop.is_due() {
                break;
            }
            let before = self.changes;
            match level {
                0 => self
                    .fix_by_duality()
                    .and_then(|()| self.reduce_rows(stop))
                    .and_then(|()| self.substitute_columns(stop))?,
                1 => {
                    self.find_implied_integers()?;
                    self.reduce_subsets(stop)?;
                }
                2 => self.fix_dominated_columns(stop, thrift)?,
                _ => self.bound_continuous_columns(),
            }
            self.reduce_rows(stop)?;
            stop.spend(20 * self.nonzeros() as u64);
            level = if (self.changes - before) * 200 > thrift * self.size() { 0 } else { level + 1 };
        }
        Ok(())
    }
}
