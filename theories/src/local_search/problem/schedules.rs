//! The scheduling atoms, as one constraint for each host: its overflow must be zero.

use longeron_model::{Index, IndexVec, MapId, Schedule, Task};

use super::{Compiler, ConstraintId, Host, JobId, ProcessorId, Reach, Repair};
use crate::local_search::packing::{Job, packing_order};

#[derive(Default)]
pub struct Schedules {
    pub jobs: IndexVec<JobId, Kind>,
    pub processors: IndexVec<ProcessorId, Processor>,
    /// By schedule and host.
    pub processor_at: Vec<Vec<Option<ProcessorId>>>,
}

/// All the tasks with one period and cost.
pub struct Kind {
    pub job: Job,
    pub load: f64,
    /// Random, so that sums of keys tell multisets of jobs apart.
    pub key: u64,
}

pub struct Processor {
    pub schedule: usize,
    pub map: MapId,
    pub host: Host,
    pub constraint: ConstraintId,
    /// The shortest period in its schedule.
    pub shortest: f64,
    /// Whether its schedule only relaxes a timetable.
    pub is_implied: bool,
}

impl Schedules {
    /// A task that never runs has no job.
    pub fn job_of(&self, task: &Task) -> Option<JobId> {
        let order = packing_order(&task.into());
        self.jobs
            .as_slice()
            .binary_search_by_key(&order, |kind| packing_order(&kind.job))
            .ok()
            .map(JobId::new)
    }
}

impl Compiler<'_> {
    pub(super) fn add_schedules(&mut self) {
        let tasks = self
            .model
            .schedules
            .iter()
            .flat_map(|schedule| schedule.tasks.iter());
        let mut jobs: Vec<Job> = tasks.filter(|task| task.cost > 0).map(Job::from).collect();
        jobs.sort_unstable_by_key(packing_order);
        jobs.dedup();
        let mut random = fastrand::Rng::with_seed(0);
        let kinds = jobs.into_iter().map(|job| Kind {
            job,
            load: job.utilisation(),
            key: random.u64(..),
        });
        self.problem.schedules.jobs = kinds.collect();
        for (position, schedule) in self.model.schedules.iter().enumerate() {
            for task in schedule.tasks.iter() {
                let unit = self.problem.unit_of[schedule.map][task.item];
                self.problem.units[unit].jobs.extend(
                    self.problem
                        .schedules
                        .job_of(task)
                        .map(|job| (position, job)),
                );
            }
            self.add_processors(position, schedule);
        }
    }

    fn add_processors(&mut self, position: usize, schedule: &Schedule) {
        let map = &self.model.maps[schedule.map];
        let mut costs: Vec<u64> = schedule
            .tasks
            .iter()
            .map(|task| task.cost)
            .filter(|&cost| cost > 0)
            .collect();
        costs.sort_unstable();
        let median = costs.get(costs.len() / 2).map_or(1.0, |&cost| cost as f64);
        let shortest = schedule
            .tasks
            .iter()
            .map(|task| task.period)
            .min()
            .unwrap_or(1) as f64;
        let mut processor_at = vec![None; map.hosts.len()];
        for (column, &host) in schedule.hosts.enumerate() {
            let id = ProcessorId::new(self.problem.schedules.processors.len());
            let constraint = self.add_constraint(f64::NEG_INFINITY, 0.0, Repair::Unload(id));
            self.problem.constraints[constraint].scale = median;
            self.problem.constraints[constraint].reach = Reach::One(host as Host);
            // An atom under a condition binds a host exactly when it places something there.
            let mut tasks = schedule.tasks.enumerate();
            if tasks.any(|(row, task)| schedule.var(row, column) != map.var(task.item, host)) {
                for row in schedule.tasks.ids() {
                    self.add_term(schedule.var(row, column), 1.0);
                }
                self.add_guard(constraint);
            }
            let processor = Processor {
                schedule: position,
                map: schedule.map,
                host: host as Host,
                constraint,
                shortest,
                is_implied: schedule.implied_by.is_some(),
            };
            processor_at[host] = Some(self.problem.schedules.processors.push(processor));
        }
        self.problem.schedules.processor_at.push(processor_at);
    }
}
