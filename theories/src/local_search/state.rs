//! One assignment and its energy, `pull · objective + penalties`, under trial moves.
//!
//! Most moves are bad, so a trial is told how much energy it may add and gives up as soon as a
//! lower bound exceeds that: first on the cells' own costs, then on processor loads, then on
//! packings. Only the rest reach the circuit.

use longeron_model::{Index, IndexVec, MapId};

use super::circuit::Circuit;
use super::maxima;
use super::penalties::{Penalties, Reweighing};
use super::problem::{Goal, Host, NodeId, Problem, ProcessorId, Repair, UnitId};
use super::processors::{FULL, Processors};
use super::timed::Layout;

/// The overflow, in typical costs, up to which the exact search may get a move through.
const DOUBTFUL: f64 = 2.0;
/// The energy that such a move must stand to save.
const GAIN: f64 = 2.0;
/// The work that the exact search may be paid ahead for processors that overflow now.
const ADVANCE: u64 = 100_000;

/// The host of a unit that has not been placed yet.
pub const NOWHERE: Host = Host::MAX;

#[derive(Default)]
pub struct Move {
    /// No unit twice, and each to an allowed host other than its own.
    pub shifts: Vec<(UnitId, Host)>,
    pub settings: Vec<(NodeId, f64)>,
}

impl Move {
    pub fn clear(&mut self) {
        self.shifts.clear();
        self.settings.clear();
    }

    pub fn destination(&self, unit: UnitId) -> Option<Host> {
        self.shifts
            .iter()
            .find(|shift| shift.0 == unit)
            .map(|shift| shift.1)
    }
}

/// The decisions, from which all else follows.
#[derive(Clone, Debug, PartialEq)]
pub struct Design {
    pub hosts: IndexVec<UnitId, Host>,
    pub scalars: Vec<f64>,
}

pub struct State<'a> {
    pub problem: &'a Problem,
    pub hosts: IndexVec<UnitId, Host>,
    /// By map and host.
    pub residents: IndexVec<MapId, Vec<Vec<UnitId>>>,
    pub circuit: Circuit<'a>,
    pub penalties: Penalties<'a>,
    pub processors: Processors<'a>,
    pub layout: Layout<'a>,
    pub goal: Option<&'a Goal>,
    /// The energy of one unit of the goal.
    pub pull: f64,
    /// Whether a trial refuses every move that breaks something.
    pub is_strict: bool,
    involved: Vec<Host>,
    work: u64,
}

impl<'a> State<'a> {
    /// With no unit placed and every scalar at 0.
    pub fn new(problem: &'a Problem) -> Self {
        let circuit = Circuit::new(problem);
        Self {
            problem,
            hosts: IndexVec::filled(problem.units.len(), NOWHERE),
            residents: IndexVec::filled(problem.unit_of.len(), vec![Vec::new(); problem.width]),
            penalties: Penalties::new(problem, &circuit),
            circuit,
            processors: Processors::new(problem),
            layout: Layout::new(problem),
            goal: None,
            pull: 0.0,
            is_strict: false,
            involved: Vec::new(),
            work: 0,
        }
    }

    /// The effort so far, in units of some tens of nanoseconds.
    pub fn work(&self) -> u64 {
        self.work + self.processors.oracle.work + self.layout.work
    }

    pub fn spend(&mut self, work: u64) {
        self.work += work;
    }

    pub fn is_feasible(&self) -> bool {
        self.broken_count() == 0
    }

    /// Constraints, and pairs of tasks that overlap.
    pub fn broken_count(&self) -> usize {
        self.penalties.broken().len() + self.layout.overlap_count()
    }

    /// Raises the weights of all that is broken, and lowers the others.
    pub fn reweigh(&mut self, rate: f64, tolerated: f64) {
        let raised = self.penalties.raised_count() + self.layout.raised_count();
        let mut reweighing = Reweighing::balanced(rate, tolerated, raised);
        if self.penalties.is_too_heavy() || self.layout.is_too_heavy() {
            reweighing.decay = 0.5;
        }
        self.penalties.reweigh(reweighing);
        self.layout.reweigh(reweighing);
    }

    pub fn value(&self, goal: &Goal) -> f64 {
        self.circuit
            .level(self.problem.constraints[goal.constraint].node)
    }

    pub fn objective(&self) -> f64 {
        self.goal.map_or(0.0, |goal| self.value(goal))
    }

    pub fn design(&self) -> Design {
        let scalars = self
            .problem
            .scalars
            .iter()
            .map(|scalar| self.circuit.level(scalar.node))
            .collect();
        Design {
            hosts: self.hosts.clone(),
            scalars,
        }
    }

    /// Returns the change of energy if it is at most `limit`; then [`Self::commit`] or
    /// [`Self::undo`] must follow.
    pub fn trial(&mut self, step: &Move, limit: f64) -> Option<f64> {
        self.work += 1;
        if self.screen(step, limit) {
            let change = self.evaluate(step);
            if change <= limit && !(self.is_strict && self.penalties.change(&self.circuit) > 0.0) {
                return Some(change);
            }
        }
        self.undo();
        None
    }

    /// Returns the change in the energy of overlaps, which a trial leaves out.
    pub fn commit(&mut self, step: &Move) -> f64 {
        for &(unit, host) in &step.shifts {
            let from = std::mem::replace(&mut self.hosts[unit], host);
            for &map in &self.problem.units[unit].maps {
                if let Some(residents) = self.residents[map].get_mut(from as usize) {
                    residents.retain(|&resident| resident != unit);
                }
                self.residents[map][host as usize].push(unit);
            }
        }
        for &constraint in self.circuit.touched() {
            self.penalties.update(constraint, &self.circuit);
        }
        self.circuit.commit();
        self.processors.commit();
        self.layout.follow(step, &self.hosts, &self.circuit)
    }

    pub fn make_if_at_most(&mut self, step: &Move, limit: f64) -> bool {
        let is_accepted = self.trial(step, limit).is_some();
        if is_accepted {
            self.commit(step);
        }
        is_accepted
    }

    pub fn undo(&mut self) {
        self.circuit.undo();
        self.processors.undo();
    }

    /// Makes exactly this move, whatever it costs.
    pub fn force(&mut self, step: &Move) {
        self.transfer_jobs(step);
        self.apply(step);
        self.commit(step);
    }

    /// Makes the move as a trial would, whatever it costs, and returns the change of energy.
    pub fn make(&mut self, step: &Move) -> f64 {
        self.transfer_jobs(step);
        self.evaluate(step) + self.commit(step)
    }

    /// Applies a move that the processors have been told of, and returns the change of energy.
    pub fn evaluate(&mut self, step: &Move) -> f64 {
        let before = self.objective();
        self.apply(step);
        self.solve_equations(step);
        if self.is_strict && self.breaks_a_plain_row() {
            return f64::INFINITY;
        }
        if self.problem.has_maxima {
            self.work += maxima::follow(self.problem, &mut self.circuit) as u64 / 8;
        }
        self.penalties.change(&self.circuit) + self.pull * (self.objective() - before)
    }

    /// One that no maximum can mend. Asking that first spares most trials the maxima's work.
    fn breaks_a_plain_row(&self) -> bool {
        self.circuit.touched().iter().any(|&id| {
            !matches!(self.problem.constraints[id].repair, Repair::Raise(_))
                && self.penalties.current(id) == 0.0
                && self.penalties.shortfall(id, &self.circuit) != 0.0
        })
    }

    /// Brings every maximum to its supports.
    pub fn settle_maxima(&mut self) {
        let all = self.problem.scalars.iter().filter(|it| it.is_maximum);
        maxima::settle(
            self.problem,
            &mut self.circuit,
            all.map(|it| it.node).collect(),
        );
        self.commit(&Move::default());
    }

    /// Sets one scalar, whatever it costs.
    pub fn force_setting(&mut self, node: NodeId, value: f64) {
        self.force(&Move {
            shifts: Vec::new(),
            settings: vec![(node, value)],
        });
    }

    pub fn restore(&mut self, design: &Design) {
        let shifts = design
            .hosts
            .enumerate()
            .filter(|&(unit, &host)| self.hosts[unit] != host);
        let settings = self
            .problem
            .scalars
            .iter()
            .zip(&design.scalars)
            .map(|(scalar, &value)| (scalar.node, value));
        let presences = self
            .problem
            .timed
            .tasks
            .iter()
            .map(|task| (task.absence, 0.0));
        let differs = |&(node, value): &(NodeId, f64)| self.circuit.level(node) != value;
        self.force(&Move {
            shifts: shifts.map(|(unit, &host)| (unit, host)).collect(),
            settings: settings.chain(presences).filter(differs).collect(),
        });
    }

    /// Takes note of a timetable for the processor's present jobs, in packing order.
    pub fn learn_timetable(&mut self, processor: ProcessorId, offsets: Vec<u64>) {
        self.processors
            .keep(self.processors.unedited(processor), offsets);
        self.clear_overflow(processor);
    }

    /// Lets the exact search look at a processor that overflows. It may borrow effort, since this
    /// may end the walk.
    pub fn reconsider(&mut self, processor: ProcessorId) {
        let edit = self.processors.unedited(processor);
        if self.processors.overflow(edit) == 0.0
            || self.processors.fits_after_all(edit, self.work() + ADVANCE)
        {
            self.clear_overflow(processor);
        }
    }

    /// From now on the timetables stand in for their relaxations.
    pub fn drop_relaxations(&mut self) {
        self.processors.skips_implied = true;
        for (id, processor) in self.problem.schedules.processors.enumerate() {
            if processor.is_implied {
                self.clear_overflow(id);
            }
        }
    }

    fn clear_overflow(&mut self, processor: ProcessorId) {
        let constraint = self.problem.schedules.processors[processor].constraint;
        self.circuit
            .set(self.problem.constraints[constraint].node, 0.0);
        self.commit(&Move::default());
    }

    /// Whether the move might add at most `limit`. If so, the processors have been told of it.
    fn screen(&mut self, step: &Move, limit: f64) -> bool {
        let problem = self.problem;
        let is_opaque = self.goal.is_some_and(|goal| goal.is_opaque);
        let saved = if step.settings.is_empty() && !is_opaque {
            self.most_saved(step)
        } else {
            f64::INFINITY
        };
        let mut slack = limit + saved;
        if slack < 0.0 {
            return false;
        }
        self.transfer_jobs(step);
        let mut overload = 0.0;
        for edit in self.processors.edits() {
            let processor = &problem.schedules.processors[edit.processor];
            if edit.load > FULL
                && problem.constraints[processor.constraint]
                    .indicator
                    .is_none()
            {
                overload += self
                    .penalties
                    .price(processor.constraint, (edit.load - 1.0) * processor.shortest);
            }
        }
        if overload > slack {
            return false;
        }
        for position in 0..self.processors.edits().len() {
            let edit = self.processors.edits()[position];
            let id = problem.schedules.processors[edit.processor].constraint;
            if problem.constraints[id].indicator.is_none() {
                let overflow = self.processors.overflow(edit);
                let price = self.penalties.price(id, overflow);
                let doubtful = price > slack
                    && saved > GAIN
                    && overflow <= DOUBTFUL * problem.constraints[id].scale;
                if !(doubtful && self.processors.fits_after_all(edit, self.work())) {
                    slack -= price;
                }
                if slack < 0.0 {
                    return false;
                }
            }
        }
        true
    }

    /// The energy saved if the shifts mended all that they can reach. It only estimates what the
    /// goal's gates save.
    fn most_saved(&mut self, step: &Move) -> f64 {
        self.involved.clear();
        let mut saved = 0.0;
        for &(id, to) in &step.shifts {
            let unit = &self.problem.units[id];
            let from = self.hosts[id];
            for (host, sign) in [(from, 1.0), (to, -1.0)] {
                if host != NOWHERE {
                    saved += self.goal.map_or(0.0, |goal| {
                        sign * goal.costs[unit.cell(host).index()] + goal.indirect
                    });
                    if !self.involved.contains(&host) {
                        self.involved.push(host);
                    }
                }
            }
        }
        self.pull * saved + self.penalties.at_stake(&self.involved)
    }

    /// Arrivals come first, so that the processors most likely to overflow are measured first.
    fn transfer_jobs(&mut self, step: &Move) {
        for &(unit, host) in &step.shifts {
            self.processors
                .transfer(&self.problem.units[unit], host, true);
        }
        for &(unit, _) in step
            .shifts
            .iter()
            .filter(|shift| self.hosts[shift.0] != NOWHERE)
        {
            self.processors
                .transfer(&self.problem.units[unit], self.hosts[unit], false);
        }
    }

    fn apply(&mut self, step: &Move) {
        let problem = self.problem;
        self.work += 8 * step.shifts.len() as u64;
        for &(id, host) in &step.shifts {
            let unit = &problem.units[id];
            if self.hosts[id] != NOWHERE {
                self.circuit.set(unit.cell(self.hosts[id]), 0.0);
            }
            self.circuit.set(unit.cell(host), 1.0);
        }
        for &(node, value) in &step.settings {
            self.circuit.set(node, value);
        }
        for position in 0..self.processors.edits().len() {
            let edit = self.processors.edits()[position];
            let constraint =
                &problem.constraints[problem.schedules.processors[edit.processor].constraint];
            self.circuit
                .set(constraint.node, self.processors.overflow(edit));
        }
    }

    /// Lets scalars that equations define keep up with the move, which could otherwise never pay.
    fn solve_equations(&mut self, step: &Move) {
        let mut position = 0;
        while let Some(&id) = self.circuit.touched().get(position) {
            position += 1;
            if let Repair::Solve(node, coefficient) = self.problem.constraints[id].repair
                && let Some(scalar) = self.problem.as_scalar(node)
                && step.settings.iter().all(|setting| setting.0 != node)
            {
                let change = self.penalties.shortfall(id, &self.circuit) / coefficient;
                self.circuit
                    .set(node, scalar.step(self.circuit.level(node), change));
            }
        }
    }
}
