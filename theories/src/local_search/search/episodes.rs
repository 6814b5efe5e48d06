//! How an episode begins: from the best design, by annealing, by demanding a better objective, or
//! by closing what the objective charges for.

use longeron_techniques::Technique;

use super::{EPOCH, Episode, Search};
use crate::local_search::problem::{Edge, Goal, NodeId, UnitId};

/// The proposals for each unit in the first episode.
const FIRST_SWEEPS: f64 = 300.0;
/// Of this many episodes, all but one anneal if the objective allows it.
const SPECIAL: u64 = 3;

// Pulls, as the energy of the objective's typical step.
const HOTTEST: f64 = 3.5;
/// An anneal starts with up to this many times the hottest pull.
const SPREAD: f64 = 2.5;
const COLDEST: f64 = 30.0;

const SAMPLED_MOVES: usize = 300;

/// What steps uphill cost. An anneal begins where it takes the one, and ends where it takes neither.
struct Steps {
    typical: f64,
    fine: f64,
}

impl Search<'_> {
    /// In epochs. Episodes grow, so that short runs get quick answers and long runs good ones.
    pub(super) fn episode_length(&self) -> u64 {
        let mut sweep = (self.state.problem.units.len() as f64 / EPOCH as f64).max(0.1);
        if self.arranger.is_some() {
            // Its epochs end after fewer moves.
            sweep *= 2.0;
        }
        (FIRST_SWEEPS * sweep * (1.0 + self.episodes as f64).powf(1.5)) as u64
    }

    pub(super) fn end_episode(&mut self) {
        if matches!(self.episode, Episode::Close) {
            self.proposer.lift_bans();
        }
        if let Some(goal) = self.state.goal {
            self.state
                .penalties
                .set_upper(goal.constraint, f64::INFINITY, &self.state.circuit);
        }
        self.state.is_strict = false;
        self.waiting.clear();
        self.episode = Episode::Satisfy;
        self.epochs_left = u64::MAX;
    }

    pub(super) fn begin_episode(&mut self) {
        let (Some(goal), Some(best)) = (self.state.goal, &self.best) else {
            return;
        };
        self.state.restore(&best.design);
        self.epochs_left = self.episode_length();
        let special = !goal.sloped || (self.episodes.is_multiple_of(SPECIAL) && !goal.is_opaque);
        if special && let Some(charge) = self.choose_charge(goal) {
            self.close(goal, charge);
        } else if special {
            self.episode = Episode::Tighten;
            self.demand_better();
        } else {
            let steps = self.steps(goal);
            let first = HOTTEST * SPREAD.powf(self.proposer.random.f64()) / steps.typical;
            let last = COLDEST / steps.fine;
            self.state.pull = first;
            // Among tight capacities, a walk that lets them break may never find its way back.
            self.state.is_strict = goal.is_opaque
                && self
                    .state
                    .problem
                    .parameters
                    .is_on(Technique::StrictAnnealing)
                && !(self.episodes + 1).is_multiple_of(SPECIAL);
            self.episode = Episode::Anneal((last / first).powf(1.0 / self.epochs_left as f64));
        }
    }

    /// Those of an opaque goal are measured, on random moves from the present design.
    fn steps(&mut self, goal: &Goal) -> Steps {
        let mut sizes = Vec::new();
        let before = self.state.objective();
        for _ in 0..if goal.is_opaque { SAMPLED_MOVES } else { 0 } {
            if self.proposer.propose(&self.state, 0.0).is_some()
                && self
                    .state
                    .trial(&self.proposer.step, f64::INFINITY)
                    .is_some()
            {
                sizes.push((self.state.objective() - before).abs());
                self.state.undo();
            }
        }
        sizes.retain(|&size| size >= goal.granule);
        sizes.sort_by(f64::total_cmp);
        let quantile = |share: f64| sizes.get((share * sizes.len() as f64) as usize).copied();
        let typical = quantile(0.25).unwrap_or(goal.step);
        Steps {
            typical,
            fine: quantile(0.02).unwrap_or(goal.step).min(goal.step),
        }
    }

    /// Bounds the objective below the best, and meets the bound with a scalar if it has one, which
    /// passes the pressure on to that scalar's rows.
    pub(super) fn demand_better(&mut self) {
        let (state, Some(best)) = (&mut self.state, &self.best) else {
            return;
        };
        let Some(goal) = state.goal else { return };
        state.pull = 0.0;
        state.penalties.set_upper(
            goal.constraint,
            best.objective - goal.granule,
            &state.circuit,
        );
        if matches!(self.episode, Episode::Tighten)
            && let Some(term) = self.proposer.random.choice(&goal.scalars)
            && let Some(scalar) = state.problem.as_scalar(term.node)
        {
            let value = scalar.step(
                state.circuit.level(scalar.node),
                -goal.granule / term.coefficient,
            );
            state.force_setting(scalar.node, value);
        }
    }

    /// The units that make a charge due.
    fn payers(&self, charge: NodeId) -> impl Iterator<Item = UnitId> {
        let problem = self.state.problem;
        let hosts = &self.state.hosts;
        let cells = problem
            .inputs
            .of(charge)
            .iter()
            .filter_map(|input| problem.as_cell(input.node));
        cells
            .filter(|&(unit, host)| hosts[unit] == host)
            .map(|(unit, _)| unit)
    }

    /// A charge that is due and can be avoided, more likely one that few units pay for.
    fn choose_charge(&mut self, goal: &Goal) -> Option<Edge> {
        let mut random = self.proposer.random.fork();
        let units = &self.state.problem.units;
        let circuit = &self.state.circuit;
        let due = goal
            .charges
            .iter()
            .copied()
            .filter(|charge| circuit.level(charge.node) > 0.5);
        let avoidable = due.filter(|charge| {
            self.payers(charge.node)
                .all(|unit| units[unit].allowed.len() > 1)
        });
        avoidable.min_by_key(|charge| circuit.level(charge.node) as u64 * random.u64(100..400))
    }

    /// Evicts the charge's payers. The charges that would undo the saving are banned too: once due,
    /// they would be as hard to be rid of.
    fn close(&mut self, goal: &Goal, charge: Edge) {
        self.episode = Episode::Close;
        let inputs = &self.state.problem.inputs;
        let circuit = &self.state.circuit;
        let no_cheaper = |other: &&Edge| {
            other.coefficient >= charge.coefficient && circuit.level(other.node) < 0.5
        };
        for banned in goal.charges.iter().filter(no_cheaper).chain([&charge]) {
            self.proposer.ban(inputs.of(banned.node));
        }
        self.waiting = self.payers(charge.node).collect();
        self.demand_better();
    }
}
