//! Cutting planes: the rule Learn, with the LP's help. Every cut holds in the whole tree.
//!
//! Separators work in floats and only propose. The best proposals that are not nearly parallel go to the exact layer,
//! which alone makes a row of one.

mod aggregation;
mod literals;
mod mir;
mod round;
mod scaling;
mod snapshot;
mod zero_half;

use std::sync::Arc;

use longeron_model::IndexVec;

use round::Job;
pub(crate) use round::Round;
use snapshot::LpSnapshot;

use crate::relaxation::Relaxation;
use crate::runtime::{WorkerContext, lock};
use longeron_kernel::bound::Var;
use longeron_kernel::engine::Engine;
use longeron_kernel::exact::{Combiner, Row, SplitCut};

/// The Euclidean distance by which a cut must pass the point.
const MIN_EFFICACY: f64 = 1e-4;
/// The cosine between two cuts of one round.
const MOST_PARALLEL: f64 = 0.7;
const ROWS_A_JOB: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    Tableau,
    Aggregation,
    ZeroHalf,
}

enum Cut {
    Proposed(SplitCut),
    Proved(Row),
}

struct Proposal {
    cut: Cut,
    efficacy: f64,
}

impl Proposal {
    fn proved(row: Row, snapshot: &LpSnapshot) -> Option<Self> {
        let efficacy = row.violation(&snapshot.point) * row.scale() / row.norm();
        (efficacy >= MIN_EFFICACY).then_some(Self { cut: Cut::Proved(row), efficacy })
    }

    /// With the sign that makes the cut `≥`.
    fn terms(&self) -> Vec<(Var, f64)> {
        match &self.cut {
            Cut::Proposed(split) => split.cut.clone(),
            Cut::Proved(row) => row.signed_terms().map(|(var, coefficient)| (var, -coefficient)).collect(),
        }
    }
}

/// How much one round may try.
#[derive(Clone, Copy)]
pub(crate) struct Breadth {
    pub tableau_rows: usize,
    pub paths: usize,
    pub cuts: usize,
}

/// Proved cuts that the LP's point violates, and the work done.
pub(crate) fn separate(
    lp: &mut Relaxation,
    engine: &mut Engine,
    context: &WorkerContext,
    breadth: Breadth,
    rng: &mut fastrand::Rng,
) -> (Vec<Arc<Row>>, u64) {
    let snapshot = LpSnapshot::new(lp, engine);
    let mut candidates: Vec<_> =
        lp.fractional().map(|(var, value)| ((value - value.floor() - 0.5).abs() + 0.1 * rng.f64(), var)).collect();
    candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
    let candidates = candidates.into_iter().take(2 * breadth.tableau_rows).take_while(|_| !context.stop().is_due());
    let mut tableau: Vec<_> = candidates.filter_map(|(_, var)| lp.tableau_row(var)).collect();
    // A row of the tableau that takes much of the matrix gives a dense cut, and takes long to.
    let size = |multipliers: &Vec<(usize, f64)>| {
        multipliers.iter().map(|&(at, _)| snapshot.rows[at].terms().len()).sum::<usize>()
    };
    tableau.sort_by_cached_key(size);
    let (nonzeros, mut total) = (snapshot.rows.iter().map(|row| row.terms().len()).sum::<usize>(), 0);
    tableau.truncate(breadth.tableau_rows);
    tableau.retain(|multipliers| (total < 3000 * breadth.tableau_rows).then(|| total += size(multipliers)).is_some());
    let mut starts = aggregation::starts(&snapshot);
    rng.shuffle(&mut starts);
    starts.truncate(breadth.paths);

    let mut jobs: Vec<_> = tableau.chunks(ROWS_A_JOB).map(|rows| Job::Tableau(rows.to_vec())).collect();
    jobs.extend(starts.chunks(ROWS_A_JOB).map(|starts| Job::Aggregation(starts.to_vec())).chain([Job::ZeroHalf]));
    jobs.extend(
        [Job::Covers, Job::Cliques, Job::ImpliedBounds]
            .into_iter()
            .filter(|_| !engine.problem().implications.is_empty()),
    );
    let round = Arc::new(Round::new(snapshot, jobs));
    let asks_for_help = engine.level() == 0 && !context.settings.deterministic;
    let offer = |round: Option<Arc<Round>>| asks_for_help.then(|| *lock(&context.round) = round);
    offer(Some(round.clone()));
    round.work(engine.problem(), context.stop());
    offer(None);
    let (proposals, work) = round.collect();
    let cuts = select(proposals, &round.snapshot, breadth.cuts, engine, context);
    (cuts, 4 * (work + 2 * total + 3 * nonzeros + 5 * lp.point().len()) as u64)
}

fn select(
    proposals: Vec<Proposal>,
    snapshot: &LpSnapshot,
    most: usize,
    engine: &mut Engine,
    context: &WorkerContext,
) -> Vec<Arc<Row>> {
    let vars = snapshot.point.len();
    let mut direction = IndexVec::filled(vars, 0.0);
    let (objective, objective_norm) = (context.goal.row(), context.goal.row().norm());
    objective.signed_terms().for_each(|(var, cost)| direction[var] = cost / objective_norm);
    let norm = |terms: &[(Var, f64)]| terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
    let cosine = |terms: &[(Var, f64)], direction: &IndexVec<Var, f64>| {
        terms.iter().map(|&(var, coefficient)| coefficient * direction[var]).sum::<f64>()
    };
    let merit = |proposal: Proposal| {
        let terms = proposal.terms();
        let density = terms.len() as f64 / (100.0 + 0.05 * vars as f64);
        (
            proposal.efficacy * (1.0 + (cosine(&terms, &direction) / norm(&terms)).abs()) / (1.0 + density),
            terms,
            proposal,
        )
    };
    let mut ranked: Vec<_> =
        proposals.into_iter().filter(|proposal| proposal.efficacy >= MIN_EFFICACY).map(merit).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let least = ranked.get(ranked.len().min(3).saturating_sub(1)).map_or(0.0, |third| 0.01 * third.0);

    let mut combiner = Combiner::new(vars, engine.proof().is_on());
    // The chosen cuts by variable, scaled to unit length, so that a proposal meets only those that it overlaps.
    let mut chosen: IndexVec<Var, Vec<(usize, f64)>> = IndexVec::filled(vars, Vec::new());
    let (mut cuts, mut room) = (
        Vec::new(),
        20 * most + 2 * vars + snapshot.rows[..snapshot.own].iter().map(|row| row.terms().len()).sum::<usize>() / 4,
    );
    for (merit, terms, proposal) in ranked {
        if cuts.len() >= most || merit < least || context.stop().is_due() {
            break;
        }
        let (length, mut cosines) = (norm(&terms), vec![0.0; cuts.len()]);
        terms.iter().for_each(|&(var, coefficient)| {
            chosen[var].iter().for_each(|&(cut, own)| cosines[cut] += own * coefficient / length)
        });
        if terms.len() > room || cosines.iter().any(|&cosine| cosine > MOST_PARALLEL) {
            continue;
        }
        let row = match proposal.cut {
            Cut::Proposed(split) => split.prove(
                &snapshot.rows,
                &snapshot.point,
                MIN_EFFICACY.max(0.3 * proposal.efficacy),
                &mut combiner,
                engine,
            ),
            Cut::Proved(row) => Some(row),
        };
        if let Some(row) = row {
            context.debug().check_row(&row);
            terms.iter().for_each(|&(var, coefficient)| chosen[var].push((cuts.len(), coefficient / length)));
            room -= terms.len();
            cuts.push(Arc::new(row));
        }
    }
    cuts
}
