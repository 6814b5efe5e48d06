//! Chooses a round's cuts: greedily by merit, leaving out any that is nearly parallel to one
//! already chosen. Only a chosen proposal is proved.
//!
//! Merit is efficacy, raised for a cut that lies along the objective and lowered for a dense one.

use std::sync::Arc;
use std::time::Instant;

use longeron_kernel::bound::Var;
use longeron_kernel::exact::{Combiner, Row};
use longeron_model::IndexVec;
use longeron_techniques::{Technique, Usages};

use super::snapshot::LpSnapshot;
use super::{Cut, MIN_EFFICACY, Proposal};
use crate::node_state::NodeState;

struct Ranked {
    merit: f64,
    terms: Vec<(Var, f64)>,
    technique: Technique,
    proposal: Proposal,
}

fn norm(terms: &[(Var, f64)]) -> f64 {
    terms
        .iter()
        .map(|(_, coefficient)| coefficient * coefficient)
        .sum::<f64>()
        .sqrt()
}

/// The best first.
fn rank(proposals: Vec<(Technique, Proposal)>, objective: &Row, vars: usize) -> Vec<Ranked> {
    let mut direction = IndexVec::filled(vars, 0.0);
    let objective_norm = objective.norm();
    for (var, cost) in objective.signed_terms() {
        direction[var] = cost / objective_norm;
    }
    let mut ranked = Vec::new();
    for (technique, proposal) in proposals
        .into_iter()
        .filter(|(_, proposal)| proposal.efficacy >= MIN_EFFICACY)
    {
        let terms = proposal.terms();
        let along: f64 = terms
            .iter()
            .map(|&(var, coefficient)| coefficient * direction[var])
            .sum();
        let density = terms.len() as f64 / (100.0 + 0.05 * vars as f64);
        let merit = proposal.efficacy * (1.0 + (along / norm(&terms)).abs()) / (1.0 + density);
        ranked.push(Ranked {
            merit,
            terms,
            technique,
            proposal,
        });
    }
    ranked.sort_by(|a, b| b.merit.total_cmp(&a.merit));
    ranked
}

pub(super) fn select(
    proposals: Vec<(Technique, Proposal)>,
    snapshot: &LpSnapshot,
    most: usize,
    node: &mut NodeState,
    usages: &mut Usages,
) -> Vec<Arc<Row>> {
    let vars = snapshot.point.len();
    let ranked = rank(proposals, node.goal.row(), vars);
    let min_merit = ranked
        .iter()
        .take(3)
        .next_back()
        .map_or(0.0, |third| 0.01 * third.merit);
    let own_nonzeros: usize = snapshot
        .own_rows()
        .map(|at| snapshot.rows[at].terms().len())
        .sum();
    let mut terms_left = 20 * most + 2 * vars + own_nonzeros / 4;

    let mut combiner = Combiner::new(vars, node.engine.proof().is_on());
    // The chosen cuts by variable, scaled to unit length, so that a proposal meets only those that
    // it overlaps.
    let mut chosen: IndexVec<Var, Vec<(usize, f64)>> = IndexVec::filled(vars, Vec::new());
    let mut cuts = Vec::new();
    for Ranked {
        merit,
        terms,
        technique,
        proposal,
    } in ranked
    {
        if cuts.len() >= most || merit < min_merit || node.stop.is_due() {
            break;
        }
        let length = norm(&terms);
        let mut cosines = vec![0.0; cuts.len()];
        for &(var, coefficient) in &terms {
            for &(cut, other) in &chosen[var] {
                cosines[cut] += other * coefficient / length;
            }
        }
        if terms.len() > terms_left
            || cosines
                .iter()
                .any(|&cosine| cosine > node.parameters.max_cut_parallelism)
        {
            continue;
        }
        let began = Instant::now();
        let row = match proposal.cut {
            Cut::Proposed(split) => {
                let efficacy = MIN_EFFICACY.max(0.3 * proposal.efficacy);
                split.prove(
                    &snapshot.rows,
                    &snapshot.point,
                    efficacy,
                    &mut combiner,
                    &mut node.engine,
                )
            }
            Cut::Literal(cut) => cut.prove(&mut node.engine),
        };
        usages[technique].time += began.elapsed();
        let Some(row) = row else { continue };
        node.engine.debug().check_row(&row);
        usages[technique].successes += 1;
        for &(var, coefficient) in &terms {
            chosen[var].push((cuts.len(), coefficient / length));
        }
        terms_left -= terms.len();
        cuts.push(Arc::new(row));
    }
    cuts
}
