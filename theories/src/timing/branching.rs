//! Where to split a timetable.
//!
//! Hosts come first, and are the search's own business. Then each offset's range is halved until it
//! is one value. Whenever the search backs out of a task's split, that task moves to the front
//! (Gay, Hartert, Lecoutre and Schaus, *Conflict ordering search for scheduling problems*, 2015).

use std::cmp::Reverse;

use longeron_kernel::theory::{Domains, Limit};
use longeron_model::{Index, IndexVec, Place, TaskId, TimedTask, Timing, VarId};

pub(super) struct Brancher {
    /// Where each task was last seen, as a position in its places.
    places: IndexVec<TaskId, usize>,
    /// The offset that each task last had.
    offsets: IndexVec<TaskId, i64>,
    order: Vec<TaskId>,
    /// How many of the first tasks are known to have their hosts settled, and how many of the
    /// first in `order` to have their offsets fixed.
    settled: usize,
    fixed: usize,
    /// The position in `order` of the last task that was split.
    last: Option<usize>,
}

fn is_fixed(var: VarId, domains: &dyn Domains) -> bool {
    domains.lower(var) == domains.upper(var)
}

/// The half of the range that is nearer to `wanted`.
fn half(var: VarId, wanted: i64, domains: &dyn Domains) -> Limit {
    let middle = (domains.lower(var) as i64).midpoint(domains.upper(var) as i64);
    if wanted <= middle {
        Limit::at_most(var, middle)
    } else {
        Limit::at_least(var, middle + 1)
    }
}

impl Brancher {
    pub fn new(timing: &Timing) -> Self {
        let mut order: Vec<_> = timing.tasks.ids().collect();
        order.sort_by_cached_key(|&task| {
            let task = &timing.tasks[task];
            (
                task.period,
                Reverse(task.places.iter().map(|place| place.cost).max()),
            )
        });
        Self {
            places: IndexVec::filled(timing.tasks.len(), 0),
            offsets: IndexVec::filled(timing.tasks.len(), 0),
            order,
            settled: 0,
            fixed: 0,
            last: None,
        }
    }

    pub fn backtrack(&mut self) {
        self.settled = 0;
        self.fixed = 0;
        if let Some(last) = self.last.take() {
            self.order[..=last].rotate_right(1);
        }
    }

    /// `None` unless the bounds put the task on one of the timetable's hosts.
    pub fn place_of(
        &mut self,
        timing: &Timing,
        task: TaskId,
        domains: &dyn Domains,
    ) -> Option<Place> {
        let places = &timing.tasks[task].places;
        let is_placed = |place: &Place| domains.lower(place.var) > 0.5;
        if !is_placed(places.get(self.places[task])?) {
            self.places[task] = places.iter().position(is_placed)?;
        }
        Some(places[self.places[task]])
    }

    pub fn are_hosts_settled(&mut self, timing: &Timing, domains: &dyn Domains) -> bool {
        while let Some(task) = timing.tasks.as_slice().get(self.settled) {
            let is_elsewhere = || {
                task.places
                    .iter()
                    .all(|place| domains.upper(place.var) < 0.5)
            };
            if self
                .place_of(timing, TaskId::new(self.settled), domains)
                .is_none()
                && !is_elsewhere()
            {
                return false;
            }
            self.settled += 1;
        }
        true
    }

    pub fn is_all_fixed(&mut self, timing: &Timing, domains: &dyn Domains) -> bool {
        self.are_hosts_settled(timing, domains) && self.first_open(timing, domains).is_none()
    }

    fn first_open(&mut self, timing: &Timing, domains: &dyn Domains) -> Option<TaskId> {
        while let Some(&task) = self.order.get(self.fixed) {
            let offset = timing.tasks[task].offset;
            if !is_fixed(offset, domains) {
                return Some(task);
            }
            self.offsets[task] = domains.lower(offset) as i64;
            self.fixed += 1;
        }
        None
    }

    pub fn decide(&mut self, timing: &Timing, domains: &dyn Domains) -> Option<Limit> {
        if !self.are_hosts_settled(timing, domains) {
            return None;
        }
        let task = self.first_open(timing, domains)?;
        self.last = Some(self.fixed);
        Some(half(timing.tasks[task].offset, self.offsets[task], domains))
    }

    /// A split against an overlap at an LP's point, if that has whole hosts.
    pub fn separate(timing: &Timing, domains: &dyn Domains, point: &[f64]) -> Option<Limit> {
        let is_whole = |place: &Place| (point[place.var.index()] - 0.5).abs() > 0.499;
        if !timing
            .tasks
            .iter()
            .all(|task| task.places.iter().all(is_whole))
        {
            return None;
        }
        let runs = timing.runs(|task: &TimedTask| {
            let place = task
                .places
                .iter()
                .copied()
                .find(|place| point[place.var.index()] > 0.5);
            (
                place,
                (point[task.offset.index()].round() as u64).min(task.period - 1),
            )
        });
        let slack = timing
            .slack
            .map_or(0, |slack| point[slack.var.index()].round() as u64);
        let short = runs
            .iter()
            .find(|run| run.room < timing.length(run.place, slack))?;
        let next = timing.next_after(short, &runs);
        let pair = || next.into_iter().chain([short]);
        if let Some(run) = pair().find(|run| !is_fixed(run.place.var, domains)) {
            return Some(Limit::at_least(run.place.var, 1));
        }
        let width = |var: VarId| (domains.upper(var) - domains.lower(var)) as i64;
        let offsets = pair().map(|run| (timing.tasks[run.task].offset, run.offset as i64));
        let (widest, wanted) = offsets.max_by_key(|&(var, _)| width(var))?;
        if width(widest) > 0 {
            return Some(half(widest, wanted, domains));
        }
        let var = timing.slack?.var;
        (width(var) > 0).then(|| half(var, 0, domains))
    }
}
