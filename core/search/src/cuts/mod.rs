//! Cutting planes: the rule Learn, with the LP's help. Every cut holds in the whole tree.
//!
//! Separators work in floats and only propose. The best proposals that are not nearly parallel go
//! to the exact layer, which alone makes a row of one.

mod aggregation;
mod cut_sets;
mod literals;
mod mir;
mod round;
mod scaling;
mod selection;
mod snapshot;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Instant;

use longeron_kernel::bound::Var;
use longeron_kernel::exact::{LiteralCut, LpRowId, Row, SplitCut};
use longeron_techniques::{Technique, Usages};

pub(crate) use round::OpenRound;
use round::{Job, Round};
use snapshot::LpSnapshot;

use crate::node_state::NodeState;

/// The Euclidean distance by which a cut must pass the point.
const MIN_EFFICACY: f64 = 1e-4;
const ROWS_A_JOB: usize = 50;
/// On average, in the rows that a row of the tableau combines.
const TERMS_PER_TABLEAU_ROW: usize = 3000;

enum Cut {
    Proposed(SplitCut),
    Literal(LiteralCut),
}

struct Proposal {
    cut: Cut,
    efficacy: f64,
}

impl Proposal {
    fn literal(cut: LiteralCut, snapshot: &LpSnapshot) -> Option<Self> {
        let row = cut.row();
        let efficacy = row.violation(&snapshot.point) * row.scale() / row.norm();
        (efficacy >= MIN_EFFICACY).then_some(Self {
            cut: Cut::Literal(cut),
            efficacy,
        })
    }

    /// With the sign that makes the cut `≥`.
    fn terms(&self) -> Vec<(Var, f64)> {
        match &self.cut {
            Cut::Proposed(split) => split.cut.clone(),
            Cut::Literal(cut) => cut
                .row()
                .signed_terms()
                .map(|(var, coefficient)| (var, -coefficient))
                .collect(),
        }
    }
}

/// How much one round may try.
#[derive(Clone, Copy)]
pub(crate) struct Breadth {
    pub tableau_rows: usize,
    pub aggregations: usize,
    pub cuts: usize,
}

/// Proved cuts that the LP's point violates. Idle workers may take part through `helpers`.
pub(crate) fn separate(
    node: &mut NodeState,
    breadth: Breadth,
    helpers: Option<&OpenRound>,
    rng: &mut fastrand::Rng,
    usages: &mut Usages,
) -> Vec<Arc<Row>> {
    let snapshot = LpSnapshot::new(&node.lp, &node.engine, node.parameters);
    let nonzeros: usize = snapshot.rows.iter().map(|row| row.terms().len()).sum();
    let mut work = 3 * nonzeros + 5 * snapshot.point.len();

    let mut jobs = Vec::new();
    if node.parameters.is_on(Technique::GomoryCuts) {
        let began = Instant::now();
        let tableau = tableau_rows(node, &snapshot, breadth.tableau_rows, rng, &mut work);
        usages[Technique::GomoryCuts].time += began.elapsed();
        jobs.extend(
            tableau
                .chunks(ROWS_A_JOB)
                .map(|rows| Job::Tableau(rows.to_vec())),
        );
    }
    let mut starts = aggregation::starts(&snapshot);
    rng.shuffle(&mut starts);
    starts.truncate(breadth.aggregations);
    jobs.extend(
        starts
            .chunks(ROWS_A_JOB)
            .map(|starts| Job::Aggregation(starts.to_vec())),
    );
    let mut nodes = cut_sets::starts(&snapshot);
    rng.shuffle(&mut nodes);
    nodes.truncate(breadth.aggregations / 4);
    jobs.extend(
        nodes
            .chunks(ROWS_A_JOB)
            .map(|nodes| Job::CutSets(nodes.to_vec())),
    );
    jobs.push(Job::Covers);
    if !node.engine.problem().implications.is_empty() {
        jobs.extend([Job::Cliques, Job::ImpliedBounds]);
    }
    jobs.retain(|job| node.parameters.is_on(job.technique()));

    let round = Arc::new(Round::new(snapshot, jobs));
    if let Some(helpers) = helpers {
        helpers.set(Some(round.clone()));
    }
    round.work(node.engine.problem(), node.stop);
    if let Some(helpers) = helpers {
        helpers.set(None);
    }
    let mut proposals = Vec::new();
    for result in round.collect() {
        work += result.work;
        usages[result.technique] += result.usage;
        proposals.extend(
            result
                .proposals
                .into_iter()
                .map(|proposal| (result.technique, proposal)),
        );
    }
    node.other_work += 4 * work as u64;
    selection::select(proposals, &round.snapshot, breadth.cuts, node, usages)
}

/// The multipliers of at most `most` rows of the tableau, for the most fractional variables.
fn tableau_rows(
    node: &mut NodeState,
    snapshot: &LpSnapshot,
    most: usize,
    rng: &mut fastrand::Rng,
    work: &mut usize,
) -> Vec<Vec<(LpRowId, f64)>> {
    let wholeness =
        |(var, value): (Var, f64)| ((value - value.floor() - 0.5).abs() + 0.1 * rng.f64(), var);
    let mut candidates: Vec<_> = node.lp.fractional().map(wholeness).collect();
    candidates.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    let candidates = candidates
        .into_iter()
        .take(2 * most)
        .take_while(|_| !node.stop.is_due());
    let mut tableau: Vec<_> = candidates
        .filter_map(|(_, var)| node.lp.tableau_row(var))
        .collect();
    // A row of the tableau that takes much of the matrix gives a dense cut, and takes long to.
    let size = |multipliers: &[(LpRowId, f64)]| -> usize {
        multipliers
            .iter()
            .map(|&(at, _)| snapshot.rows[at].terms().len())
            .sum()
    };
    tableau.sort_by_cached_key(|multipliers| size(multipliers));
    let mut total = 0;
    let mut kept = 0;
    while kept < most.min(tableau.len()) && total < TERMS_PER_TABLEAU_ROW * most {
        total += size(&tableau[kept]);
        kept += 1;
    }
    tableau.truncate(kept);
    *work += 2 * total;
    tableau
}
