//! The runs on each host, and the weighted overlaps between them.
//!
//! Two tasks overlap by the longest time that a run of one shares with a run of the other, each with
//! its gap and grown by the slack. That costs `weight · (overlap + STEP · shorter length) / typical
//! cost`, so a long task may well push aside short ones, which find room more easily.

use indexmap::IndexMap;
use longeron_model::{HostId, Index, IndexVec, TimingId};
use num_integer::gcd;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::local_search::circuit::Circuit;
use crate::local_search::penalties::{HEAVIEST, LIGHTEST, Reweighing, STEP};
use crate::local_search::problem::{Host, Meaning, Problem, TimedId, UnitId};
use crate::local_search::state::Move;

/// The lesser task first. A task that outlasts its period is paired with itself.
type Pair = (TimedId, TimedId);

#[derive(Clone, Copy)]
pub struct Run {
    pub task: TimedId,
    pub host: HostId,
    pub period: i64,
    pub offset: i64,
    pub length: i64,
}

impl Run {
    /// `g` is the gcd of the periods. Two that are too long for it count double.
    fn overlap(&self, other: &Self, g: i64) -> i64 {
        let shorter = self.length.min(other.length);
        if self.length + other.length > g {
            return 2 * shorter;
        }
        let distance = (other.offset - self.offset).rem_euclid(g);
        (self.length - distance)
            .max(other.length - (g - distance))
            .clamp(0, shorter)
    }
}

/// Each of the runs with the gcd of its period and this one.
pub fn with_gcds(runs: &[Run], period: i64) -> impl Iterator<Item = (&Run, i64)> {
    runs.chunk_by(|a, b| a.period == b.period)
        .flat_map(move |alike| {
            let g = gcd(period, alike[0].period);
            alike.iter().map(move |run| (run, g))
        })
}

fn pair(a: TimedId, b: TimedId) -> Pair {
    (a.min(b), a.max(b))
}

pub struct Layout<'a> {
    problem: &'a Problem,
    runs: IndexVec<TimedId, Option<Run>>,
    /// By rising period.
    hosted: IndexVec<TimingId, IndexVec<HostId, Vec<Run>>>,
    /// The violation of each pair that overlaps.
    overlaps: IndexMap<Pair, f64, FxBuildHasher>,
    /// Those above the lightest.
    weights: FxHashMap<Pair, f64>,
    affected: Vec<TimedId>,
    pub work: u64,
}

impl<'a> Layout<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let timings = problem.timed.timings.iter();
        Self {
            problem,
            runs: IndexVec::filled(problem.timed.tasks.len(), None),
            hosted: timings
                .map(|timing| IndexVec::filled(timing.hosts.len(), Vec::new()))
                .collect(),
            overlaps: IndexMap::default(),
            weights: FxHashMap::default(),
            affected: Vec::new(),
            work: 0,
        }
    }

    pub fn overlap_count(&self) -> usize {
        self.overlaps.len()
    }

    pub fn overlapping_pair(&self, position: usize) -> Option<[TimedId; 2]> {
        let (&(a, b), _) = self.overlaps.get_index(position)?;
        Some([a, b])
    }

    pub fn overlaps(&self, a: TimedId, b: TimedId) -> bool {
        self.overlaps.contains_key(&pair(a, b))
    }

    pub fn weight(&self, a: TimedId, b: TimedId) -> f64 {
        self.weights.get(&pair(a, b)).copied().unwrap_or(LIGHTEST)
    }

    /// `None` if the task is absent, or does not run where it is.
    pub fn run(&self, task: TimedId) -> Option<Run> {
        self.runs[task]
    }

    /// The runs on this one's host, in its timetable.
    pub fn beside(&self, run: &Run) -> &[Run] {
        &self.hosted[self.problem.timed.tasks[run.task].timing][run.host]
    }

    /// The run that the decisions give a task, even an absent one.
    pub fn decided_run(
        &self,
        id: TimedId,
        hosts: &IndexVec<UnitId, Host>,
        circuit: &Circuit,
    ) -> Option<Run> {
        let timed = &self.problem.timed;
        let task = &timed.tasks[id];
        let place = timed.place(id, hosts[task.unit])?;
        let slack = timed.slacks[task.timing].map_or(0.0, |slack| circuit.level(slack));
        Some(Run {
            task: id,
            host: place.host,
            period: task.period,
            offset: circuit.level(task.offset) as i64,
            length: timed.timings[task.timing].length(place, slack as u64) as i64,
        })
    }

    /// Catches up with a move that has been made. Returns the change of energy.
    pub fn follow(
        &mut self,
        step: &Move,
        hosts: &IndexVec<UnitId, Host>,
        circuit: &Circuit,
    ) -> f64 {
        let problem = self.problem;
        if !problem.is_timed() {
            return 0.0;
        }
        let mut affected = std::mem::take(&mut self.affected);
        for &(unit, _) in &step.shifts {
            affected.extend(&problem.units[unit].timed);
        }
        for &(node, _) in &step.settings {
            match problem.meaning(node) {
                Meaning::Offset(task) | Meaning::Absence(task) => affected.push(task),
                Meaning::Slack(timing) => {
                    affected.extend(problem.timed.tasks_of(timing).map(TimedId::new))
                }
                Meaning::None => {}
            }
        }
        let mut change = 0.0;
        for &task in &affected {
            change -= self.remove(task);
        }
        for task in affected.drain(..) {
            let is_present = circuit.level(problem.timed.tasks[task].absence) == 0.0;
            if is_present
                && self.runs[task].is_none()
                && let Some(run) = self.decided_run(task, hosts, circuit)
            {
                change += self.insert(run);
            }
        }
        self.affected = affected;
        change
    }

    /// Returns the energy of the run's overlaps.
    fn insert(&mut self, run: Run) -> f64 {
        let timed = &self.problem.timed;
        let mates = &mut self.hosted[timed.tasks[run.task].timing][run.host];
        self.work += 2 + mates.len() as u64 / 4;
        let with_others =
            with_gcds(mates, run.period).map(|(mate, g)| (mate, run.overlap(mate, g)));
        let with_itself = (&run, run.length - run.period);
        let mut energy = 0.0;
        for (mate, overlap) in with_others.chain([with_itself]).filter(|it| it.1 > 0) {
            let violation =
                (overlap as f64 + STEP * run.length.min(mate.length) as f64) / timed.typical;
            let pair = pair(run.task, mate.task);
            self.overlaps.insert(pair, violation);
            energy += violation * self.weights.get(&pair).unwrap_or(&LIGHTEST);
        }
        mates.insert(mates.partition_point(|mate| mate.period <= run.period), run);
        self.runs[run.task] = Some(run);
        energy
    }

    /// Returns the energy of the overlaps that the task had.
    fn remove(&mut self, task: TimedId) -> f64 {
        let Some(run) = self.runs[task].take() else {
            return 0.0;
        };
        let mates = &mut self.hosted[self.problem.timed.tasks[task].timing][run.host];
        self.work += 2 + mates.len() as u64 / 4;
        let mut energy = 0.0;
        for mate in mates.iter() {
            let pair = pair(task, mate.task);
            if let Some(violation) = self.overlaps.swap_remove(&pair) {
                energy += violation * self.weights.get(&pair).unwrap_or(&LIGHTEST);
            }
        }
        mates.retain(|mate| mate.task != task);
        energy
    }

    pub fn raised_count(&self) -> usize {
        self.weights.len()
    }

    pub fn is_too_heavy(&self) -> bool {
        self.weights.values().any(|&weight| weight > HEAVIEST)
    }

    pub fn reweigh(&mut self, Reweighing { growth, decay }: Reweighing) {
        self.work += self.weights.len() as u64 / 8;
        self.weights.retain(|_, weight| {
            *weight *= decay;
            *weight > LIGHTEST
        });
        for &pair in self.overlaps.keys() {
            *self.weights.entry(pair).or_insert(LIGHTEST) *= growth;
        }
    }
}
