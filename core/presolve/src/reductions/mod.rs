//! Presolve that rewrites the model, in exact arithmetic, after Achterberg et al., "Presolve
//! reductions in mixed integer programming" (2020).
//!
//! With a proof, every row and bound has a step at all times ([`derive`]). Reductions that keep only
//! one optimal solution of several need the redundancy rules ([`redundant`]). A solution of the
//! smaller model is carried back and verified against the original.

mod components;
mod derive;
mod dominance;
mod dual;
mod finish;
mod implied;
mod indicators;
mod integral;
mod lattice;
mod objective;
mod ordered_sets;
mod origin;
mod postsolve;
mod precedences;
mod program;
mod range;
mod redundant;
mod reformulate;
mod rows;
mod strict;
mod subsets;
mod substitute;
mod switches;
mod ties;

use std::time::Instant;

use longeron_kernel::proof::Step;
use longeron_kernel::{Stop, clock};
use longeron_model::Holder;
use longeron_techniques::{Parameters, Technique, Usage, Usages};

pub use components::Component;
pub use finish::Reduced;
pub use lattice::add_bounded_forms;
pub use ordered_sets::add_running_sums;
pub use origin::move_origin;
pub use postsolve::{Postsolve, Values};
pub use program::Program;
pub use reformulate::MAX_VARIABLES as MAX_REFORMULATED;
pub use reformulate::reformulate;

/// There is no solution, by this step.
#[derive(Debug)]
pub struct Infeasible(pub Step);

type Feasible = Result<(), Infeasible>;

/// Whether the reductions account for this kind of holder. A variable with any other must be
/// [held](Program::hold).
pub fn covers(holder: Holder) -> bool {
    match holder {
        Holder::Row => true,
        // Its columns are frozen.
        Holder::Indicator => true,
        // The present objective is the program's cost, and the earlier ones are rows. A later one
        // has a search of its own, which starts from the model as it was given.
        Holder::Objective => true,
        Holder::Delta
        | Holder::Schedule
        | Holder::Timing
        | Holder::Membership
        | Holder::Distinct
        | Holder::Congruence
        | Holder::UserTheory => false,
    }
}

/// The reductions by cost. Each level is tried once those before it are done.
const LEVELS: [&[Technique]; 4] = [
    &[
        Technique::DualFixing,
        Technique::TwinSwitches,
        Technique::DualSubstitution,
        Technique::Substitution,
        Technique::StrictRows,
    ],
    &[
        Technique::ImpliedIntegers,
        Technique::WholePrecedences,
        Technique::SubsetRows,
    ],
    &[Technique::DominatedColumns],
    &[Technique::ContinuousBounds],
];

/// What was just fixed may leave equations of two variables, and bound an indicator row.
fn needs_reduced_rows(technique: Technique) -> bool {
    matches!(
        technique,
        Technique::TwinSwitches | Technique::DualSubstitution | Technique::Substitution
    )
}

/// A round must change one in this many rows and columns for the cheapest level to come again.
const WORTH_A_ROUND: usize = 200;

impl Program {
    pub fn reduce(
        &mut self,
        parameters: &Parameters,
        stop: &Stop,
        usages: &mut Usages,
    ) -> Result<(), Infeasible> {
        let _clock = clock::exact();
        let work_divisor = parameters.presolve_work_divisor as usize;
        let mut level = 0;
        for _ in 0..parameters.presolve_rounds {
            if level == LEVELS.len() || stop.is_due() {
                break;
            }
            let before_round = self.changes;
            for &technique in LEVELS[level]
                .iter()
                .filter(|&&technique| parameters.is_on(technique))
            {
                if needs_reduced_rows(technique) {
                    self.reduce_rows(stop)?;
                }
                let began = Instant::now();
                let before = self.changes;
                let outcome = self.apply(technique, stop, work_divisor);
                usages[technique] += Usage::since(began, (self.changes - before) as u64);
                outcome?;
            }
            self.reduce_rows(stop)?;
            stop.spend(20 * self.nonzeros() as u64);
            let has_changed_much =
                (self.changes - before_round) * WORTH_A_ROUND > work_divisor * self.size();
            level = if has_changed_much { 0 } else { level + 1 };
        }
        Ok(())
    }

    fn apply(&mut self, technique: Technique, stop: &Stop, work_divisor: usize) -> Feasible {
        match technique {
            Technique::DualFixing => self.fix_by_duality(),
            Technique::TwinSwitches => {
                self.merge_switches();
                Ok(())
            }
            Technique::DualSubstitution => {
                self.tie_switches_to_gates();
                Ok(())
            }
            Technique::Substitution => self.substitute_columns(stop),
            Technique::StrictRows => {
                self.round_strict_rows();
                Ok(())
            }
            Technique::ImpliedIntegers => self.find_implied_integers(),
            Technique::WholePrecedences => self.round_precedences(),
            Technique::SubsetRows => self.reduce_subsets(stop),
            Technique::DominatedColumns => self.fix_dominated_columns(stop, work_divisor),
            Technique::ContinuousBounds => {
                self.bound_continuous_columns();
                Ok(())
            }
            _ => unreachable!("{technique:?} is on no level"),
        }
    }
}
