//! The walk: Metropolis steps at temperature 1, in episodes that differ in how they press on the
//! objective.
//!
//! Cooling is done by raising the objective's pull; the constraints' weights follow by themselves.

use longeron_model::IndexVec;

use super::construct::{loosen_scalars, place, placing_order, tighten_scalars};
use super::moves::Proposer;
use super::problem::{Edge, Goal, Host, NodeId, Problem, Repair, UnitId};
use super::state::{Design, Move, State};

/// The proposals between two reweighings.
const EPOCH: u64 = 256;
/// The proposals for each unit in the first episode.
const FIRST_SWEEPS: f64 = 300.0;
/// Of this many episodes, all but one anneal if the objective allows it.
const SPECIAL: u64 = 3;
/// The number of broken constraints that one epoch can attend to.
const ATTENDED: f64 = 4.0;

// The share of proposals that aim at a broken constraint.
const FOCUS: f64 = 0.7;
const FOCUS_WHILE_ANNEALING: f64 = 0.3;

/// The number of constraints that the weights let stay broken.
const TOLERATED: f64 = 1.0;
/// The same for each host, when the way to a better design may lead through worse ones.
const TOLERATED_WHILE_ANNEALING: f64 = 0.2;

// Pulls, as the energy of the objective's typical step.
const FIRST_PULL: f64 = 4.0;
const HOTTEST: f64 = 3.5;
/// An anneal starts with up to this many times the hottest pull.
const SPREAD: f64 = 2.5;
const COLDEST: f64 = 30.0;
/// What is left of the pull after an epoch of mending.
const FADING: f64 = 0.999;

#[derive(Clone, Copy, Debug)]
enum Episode {
    /// Mend what is broken, while the objective's pull fades.
    Satisfy,
    /// Raise the pull by this factor each epoch.
    Anneal(f64),
    /// Require a better objective than the best.
    Tighten,
    /// The same, with the cells of one of the objective's charges banned.
    Close,
}

pub struct Best {
    pub design: Design,
    pub objective: f64,
}

pub struct Search<'a> {
    pub state: State<'a>,
    pub best: Option<Best>,
    /// Whether the best design is this search's own, and has yet to be submitted.
    pub unreported: bool,
    proposer: Proposer,
    /// The units that are waiting for a host, the next last.
    waiting: Vec<UnitId>,
    episode: Episode,
    epochs_left: u64,
    episodes: u64,
}

impl<'a> Search<'a> {
    pub fn new(problem: &'a Problem, seed: u64) -> Self {
        let mut state = State::new(problem);
        state.goal = problem.goals.first();
        state.pull = state.goal.map_or(0.0, |goal| FIRST_PULL / goal.step);
        loosen_scalars(&mut state);
        let mut proposer = Proposer::new(&state, seed);
        let waiting = placing_order(problem, &mut proposer.random);
        let episode = Episode::Satisfy;
        Self {
            state,
            best: None,
            unreported: false,
            proposer,
            waiting,
            episode,
            epochs_left: u64::MAX,
            episodes: 0,
        }
    }

    /// Puts these units in place before any others.
    pub fn start_from(&mut self, hosts: &IndexVec<UnitId, Option<Host>>) {
        let shifts = hosts
            .enumerate()
            .filter_map(|(unit, &host)| Some((unit, host?)))
            .collect();
        self.state.force(&Move {
            shifts,
            settings: Vec::new(),
        });
        self.waiting.retain(|&unit| hosts[unit].is_none());
    }

    /// Does a short piece of work.
    pub fn advance(&mut self) {
        if let Some(unit) = self.waiting.pop() {
            return place(&mut self.state, &mut self.proposer, unit);
        }
        if let Some(&broken) = self.proposer.random.choice(self.state.penalties.broken())
            && let Repair::Unload(processor) = self.state.problem.constraints[broken].repair
        {
            self.state.reconsider(processor);
        }
        self.record();
        let focus = if matches!(self.episode, Episode::Anneal(_)) {
            FOCUS_WHILE_ANNEALING
        } else {
            FOCUS
        };
        self.state.spend(EPOCH);
        let enough = self.state.work() + 50 * EPOCH;
        for _ in 0..EPOCH {
            if self.proposer.propose(&self.state, focus).is_some() {
                let limit = -f64::from((1.0 - self.proposer.random.f32()).ln());
                if self.state.trial(&self.proposer.step, limit).is_some() {
                    self.state.commit(&self.proposer.step);
                    self.record();
                }
            }
            if self.state.work() > enough {
                break;
            }
        }
        self.end_epoch();
    }

    /// Takes a design, for which `prepare` may supply timetables, as the best. The goals before
    /// `level` keep the values that they have in it. An anneal for the same goal carries on, since
    /// it may end somewhere better still.
    pub fn adopt(&mut self, design: Design, level: usize, prepare: impl FnOnce(&mut State)) {
        let goals = &self.state.problem.goals;
        let same_goal = self.state.goal.map(|goal| goal.constraint)
            == goals.get(level).map(|goal| goal.constraint);
        let annealing =
            (same_goal && matches!(self.episode, Episode::Anneal(_))).then(|| self.state.design());
        if annealing.is_none() {
            self.end_episode();
        }
        let state = &mut self.state;
        state.restore(&design);
        prepare(state);
        state.processors.pin();
        for goal in goals.iter().take(level) {
            state
                .penalties
                .set_upper(goal.constraint, state.value(goal), &state.circuit);
        }
        state.goal = goals.get(level);
        self.best = Some(Best {
            design,
            objective: state.objective(),
        });
        match annealing {
            Some(present) => state.restore(&present),
            None => self.begin_episode(),
        }
    }

    pub fn forget_best(&mut self) {
        self.end_episode();
        self.best = None;
    }

    /// Whether any design would do, and there is one.
    pub fn is_finished(&self) -> bool {
        self.state.goal.is_none() && self.best.is_some() && !self.unreported
    }

    /// Keeps the present state if it is the best so far.
    fn record(&mut self) {
        if !self.state.is_feasible() {
            return;
        }
        let granule = self.state.goal.map_or(1.0, |goal| goal.granule);
        if self
            .best
            .as_ref()
            .is_some_and(|best| self.state.objective() > best.objective - 0.5 * granule)
        {
            return;
        }
        tighten_scalars(&mut self.state);
        self.state.processors.pin();
        self.best = Some(Best {
            design: self.state.design(),
            objective: self.state.objective(),
        });
        self.unreported = true;
        match self.episode {
            Episode::Anneal(_) => {}
            Episode::Tighten => self.demand_better(),
            Episode::Satisfy | Episode::Close => self.epochs_left = 0,
        }
    }

    fn end_epoch(&mut self) {
        let tolerated = match self.episode {
            Episode::Anneal(factor) => {
                self.state.pull *= factor;
                TOLERATED_WHILE_ANNEALING * self.state.problem.width as f64
            }
            _ => {
                self.state.pull *= FADING;
                TOLERATED
            }
        };
        // Each broken constraint is to get a few hundred proposals between two reweighings.
        if self.proposer.random.f64() * self.state.penalties.broken().len() as f64 <= ATTENDED {
            self.state.penalties.reweigh(tolerated);
        }
        self.epochs_left = self.epochs_left.saturating_sub(1);
        let mended = matches!(self.episode, Episode::Satisfy)
            && self.best.is_some()
            && self.state.is_feasible();
        if self.epochs_left > 0 && !mended {
            return;
        }
        if matches!(self.episode, Episode::Anneal(_)) && !self.state.is_feasible() {
            self.epochs_left = self.episode_length() / 4;
            self.episode = Episode::Satisfy;
        } else {
            self.end_episode();
            self.episodes += 1;
            self.begin_episode();
        }
    }

    /// In epochs. Episodes grow, so that short runs get quick answers and long runs good ones.
    fn episode_length(&self) -> u64 {
        let sweep = (self.state.problem.units.len() as f64 / EPOCH as f64).max(0.1);
        (FIRST_SWEEPS * sweep * (1.0 + self.episodes as f64).powf(1.5)) as u64
    }

    fn end_episode(&mut self) {
        if matches!(self.episode, Episode::Close) {
            self.proposer.lift_bans();
        }
        if let Some(goal) = self.state.goal {
            self.state
                .penalties
                .set_upper(goal.constraint, f64::INFINITY, &self.state.circuit);
        }
        self.waiting.clear();
        self.episode = Episode::Satisfy;
        self.epochs_left = u64::MAX;
    }

    fn begin_episode(&mut self) {
        let (Some(goal), Some(best)) = (self.state.goal, &self.best) else {
            return;
        };
        self.state.restore(&best.design);
        self.epochs_left = self.episode_length();
        let special = !goal.sloped || self.episodes.is_multiple_of(SPECIAL);
        if special && let Some(charge) = self.choose_charge(goal) {
            self.close(goal, charge);
        } else if special {
            self.episode = Episode::Tighten;
            self.demand_better();
        } else {
            let first = HOTTEST * SPREAD.powf(self.proposer.random.f64());
            self.state.pull = first / goal.step;
            self.episode = Episode::Anneal((COLDEST / first).powf(1.0 / self.epochs_left as f64));
        }
    }

    /// Bounds the objective below the best, and meets the bound with a scalar if it has one, which
    /// passes the pressure on to that scalar's rows.
    fn demand_better(&mut self) {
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
            state.force(&Move {
                shifts: Vec::new(),
                settings: vec![(scalar.node, value)],
            });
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
