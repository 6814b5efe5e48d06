//! Cutting planes at the root: the rule Learn, with the LP's help.
//!
//! Separators work in floats and only propose. The deepest proposals that are not nearly parallel go to the exact
//! layer, which alone makes a row of one. Rounds end when the bound stops moving.

mod gomory;
mod scaling;

use std::sync::Arc;

use longeron_model::IndexVec;

use crate::Stop;
use crate::bound::Var;
use crate::engine::Engine;
use crate::exact::{Combiner, Row, SplitCut};
use crate::relaxation::Relaxation;

const MOST_ROUNDS: u32 = 30;
const MOST_STALLS: u32 = 3;
const CANDIDATES_A_ROUND: usize = 200;
const CUTS_A_ROUND: usize = 60;
/// The Euclidean distance by which a cut must pass the point.
const LEAST_DEPTH: f64 = 1e-4;
const MOST_PARALLEL: f64 = 0.9;

struct Proposal<'a> {
    cut: SplitCut<'a>,
    depth: f64,
}

#[derive(Debug, Default)]
pub(crate) struct CutRounds {
    rounds: u32,
    stalls: u32,
    first_value: f64,
    last_value: f64,
}

impl CutRounds {
    pub fn is_due(&mut self, value: f64) -> bool {
        if self.rounds == 0 {
            self.first_value = value;
        } else if value - self.last_value <= 2e-3 * (value - self.first_value) + 1e-9 * value.abs() {
            self.stalls += 1;
        }
        self.last_value = value;
        self.rounds += 1;
        self.rounds <= MOST_ROUNDS && self.stalls < MOST_STALLS
    }
}

/// Proved cuts that the LP's point violates.
pub(crate) fn separate(lp: &mut Relaxation, engine: &mut Engine, stop: &Stop) -> Vec<Arc<Row>> {
    let mut candidates: Vec<_> =
        lp.fractional().map(|(var, value)| ((value - value.floor() - 0.5).abs(), var)).collect();
    candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
    let candidates = candidates.into_iter().take(CANDIDATES_A_ROUND).take_while(|_| !stop.is_due());
    let tableau: Vec<_> = candidates.filter_map(|(_, var)| lp.tableau_row(var)).collect();

    let rows: Vec<&Row> = lp.rows().map(|row| &**row).collect();
    let mut separator = gomory::Separator::new(&rows, lp.point(), engine);
    let tableau = tableau.iter().take_while(|_| !stop.is_due());
    let mut proposals: Vec<_> = tableau.filter_map(|multipliers| separator.propose(multipliers)).collect();
    proposals.retain(|proposal| proposal.depth >= LEAST_DEPTH);
    proposals.sort_by(|a, b| b.depth.total_cmp(&a.depth));

    let mut combiner = Combiner::new(lp.point().len(), engine.proof().is_on());
    let mut direction = IndexVec::filled(lp.point().len(), 0.0);
    let mut cuts: Vec<Arc<Row>> = Vec::new();
    for proposal in proposals.iter().take_while(|_| !stop.is_due()) {
        if cuts.len() < CUTS_A_ROUND && !is_parallel(&proposal.cut.cut, &cuts, &mut direction) {
            cuts.extend(proposal.cut.prove(lp.point(), LEAST_DEPTH, &mut combiner, engine).map(Arc::new));
        }
    }
    cuts
}

fn is_parallel(terms: &[(Var, f64)], cuts: &[Arc<Row>], direction: &mut IndexVec<Var, f64>) -> bool {
    let norm = terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
    terms.iter().for_each(|&(var, coefficient)| direction[var] = coefficient / norm);
    let parallel = cuts.iter().any(|cut| cut.activity(direction).abs() > MOST_PARALLEL * cut.norm());
    terms.iter().for_each(|&(var, _)| direction[var] = 0.0);
    parallel
}
