//! The walk: Metropolis steps at temperature 1, in episodes that differ in how they press on the
//! objective.
//!
//! Cooling is done by raising the objective's pull; the constraints' weights follow by themselves.

mod episodes;

use longeron_model::IndexVec;

use super::construct::{loosen_scalars, place, placing_order, tighten_scalars};
use super::moves::Proposer;
use super::problem::{Host, Problem, Repair, UnitId};
use super::state::{Design, Move, State};
use super::timed::{Arranger, settle_slacks, take_all_out};

/// The proposals between two reweighings.
const EPOCH: u64 = 256;
/// The number of broken constraints that one epoch can attend to.
const ATTENDED: f64 = 4.0;
/// The rate at which a broken constraint's weight rises.
const GROWTH: f64 = 0.035;

/// The epochs for each unit with a choice after which timetables are laid out, whatever the hosts.
const HOSTING_EPOCHS: u64 = 20;
// A move that lays tasks out is dear and well aimed, so weights rise faster and the walk is colder.
const TIMED_MOVES_PER_BROKEN: usize = 6;
const TIMED_GROWTH: f64 = 0.2;
const TIMED_TOLERANCE: f64 = 0.2;
const TIMED_TEMPERATURE: f64 = 0.03;
const TIMED_TEMPERATURE_WHILE_ANNEALING: f64 = 0.3;

// The share of proposals that aim at a broken constraint.
const FOCUS: f64 = 0.7;
const FOCUS_WHILE_ANNEALING: f64 = 0.3;

/// The number of constraints that the weights let stay broken.
const TOLERATED: f64 = 1.0;
/// The same for each host, when the way to a better design may lead through worse ones.
const TOLERATED_WHILE_ANNEALING: f64 = 0.2;

/// A pull is given as the energy of the objective's typical step.
const FIRST_PULL: f64 = 4.0;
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
    /// Present once the timetables are being laid out.
    arranger: Option<Arranger>,
    moves_since_reweighing: usize,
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
        let mut epochs_left = u64::MAX;
        if problem.is_timed() {
            take_all_out(&mut state);
            let movable = problem.units.iter().filter(|unit| unit.allowed.len() > 1);
            epochs_left = HOSTING_EPOCHS * movable.count() as u64;
            if epochs_left == 0 {
                state.drop_relaxations();
            }
        }
        let mut proposer = Proposer::new(&state, seed);
        let waiting = placing_order(problem, &mut proposer.random);
        let episode = Episode::Satisfy;
        Self {
            state,
            best: None,
            unreported: false,
            proposer,
            waiting,
            arranger: None,
            moves_since_reweighing: 0,
            episode,
            epochs_left,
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
        self.state.settle_maxima();
        self.waiting.retain(|&unit| hosts[unit].is_none());
    }

    /// Does a short piece of work.
    pub fn advance(&mut self) {
        if let Some(unit) = self.waiting.pop() {
            return place(&mut self.state, &mut self.proposer, unit);
        }
        if self.is_hosting() && (self.state.is_feasible() || self.epochs_left == 0) {
            self.begin_arranging();
        }
        if let Some(arranger) = &mut self.arranger
            && arranger.lay_next(&mut self.state)
        {
            return;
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
            if self.try_move(focus) {
                self.record();
            }
            if self.is_hosting() && self.state.is_feasible() {
                return;
            }
            if self.state.work() > enough {
                break;
            }
        }
        self.end_epoch();
    }

    /// Whether hosts are being sought for timetables that have yet to be laid out.
    fn is_hosting(&self) -> bool {
        self.state.problem.is_timed() && self.arranger.is_none()
    }

    fn begin_arranging(&mut self) {
        self.state.drop_relaxations();
        take_all_out(&mut self.state);
        self.state.pull = self.state.goal.map_or(0.0, |goal| FIRST_PULL / goal.step);
        self.arranger = Some(Arranger::new(&self.state, self.proposer.random.fork()));
        self.epochs_left = u64::MAX;
    }

    fn try_move(&mut self, focus: f64) -> bool {
        let Some(arranger) = &mut self.arranger else {
            return self.try_plain_move(focus);
        };
        let temperature = match self.episode {
            Episode::Anneal(_) => TIMED_TEMPERATURE_WHILE_ANNEALING,
            Episode::Satisfy | Episode::Tighten | Episode::Close => TIMED_TEMPERATURE,
        };
        let limit = temperature * metropolis_limit(&mut self.proposer.random);
        let is_made = arranger.try_move(&mut self.state, &mut self.proposer, focus, limit);
        self.moves_since_reweighing += 1;
        if self.moves_since_reweighing > TIMED_MOVES_PER_BROKEN * (2 + self.state.broken_count()) {
            self.moves_since_reweighing = 0;
            self.state
                .reweigh(TIMED_GROWTH, TIMED_TOLERANCE * self.tolerated());
        }
        is_made
    }

    fn try_plain_move(&mut self, focus: f64) -> bool {
        if self.proposer.propose(&self.state, focus).is_none() {
            return false;
        }
        let limit = metropolis_limit(&mut self.proposer.random);
        self.state.make_if_at_most(&self.proposer.step, limit)
    }

    fn tolerated(&self) -> f64 {
        match self.episode {
            Episode::Anneal(_) => TOLERATED_WHILE_ANNEALING * self.state.problem.width as f64,
            Episode::Satisfy | Episode::Tighten | Episode::Close => TOLERATED,
        }
    }

    /// Takes a design, for which `prepare` may supply timetables, as the best. The goals before
    /// `level` keep the values that they have in it. An anneal for the same goal carries on, since
    /// it may end somewhere better still.
    pub fn adopt(&mut self, design: Design, level: usize, prepare: impl FnOnce(&mut State)) {
        if self.is_hosting() {
            self.end_episode();
            self.begin_arranging();
        }
        if let Some(arranger) = &mut self.arranger {
            arranger.stop_laying();
        }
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
        if !self.state.is_feasible() || self.is_hosting() || !self.beats_best() {
            return;
        }
        if self.arranger.is_some() && !(settle_slacks(&mut self.state) && self.beats_best()) {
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

    fn beats_best(&self) -> bool {
        let granule = self.state.goal.map_or(1.0, |goal| goal.granule);
        let best = self.best.as_ref();
        best.is_none_or(|best| self.state.objective() <= best.objective - 0.5 * granule)
    }

    fn end_epoch(&mut self) {
        self.state.pull *= match self.episode {
            Episode::Anneal(factor) => factor,
            Episode::Satisfy | Episode::Tighten | Episode::Close => FADING,
        };
        // Each broken constraint is to get a few hundred proposals between two reweighings.
        if self.arranger.is_none()
            && self.proposer.random.f64() * self.state.broken_count() as f64 <= ATTENDED
        {
            self.state.reweigh(GROWTH, self.tolerated());
        }
        self.epochs_left = self.epochs_left.saturating_sub(1);
        let mended = matches!(self.episode, Episode::Satisfy)
            && self.best.is_some()
            && self.state.is_feasible();
        if self.epochs_left > 0 && !mended || self.is_hosting() {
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
}

/// The most energy that a step at temperature 1 may add.
fn metropolis_limit(random: &mut fastrand::Rng) -> f64 {
    -f64::from((1.0 - random.f32()).ln())
}
