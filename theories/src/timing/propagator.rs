//! One worker's view of partial timetables.
//!
//! A task is visited when its host or its offset's range has changed. Each of the others on its
//! host may then push one of the two offsets. Pushes that chase each other around a cycle would go
//! on in tiny steps, so a task that is pushed again and again is traced back to such a cycle.

use std::collections::VecDeque;
use std::time::Instant;

use longeron_kernel::theory::{Deduction, Domains, Lemma, Limit, Propagator};
use longeron_model::{HostId, IndexVec, Place, TaskId, Timing, TimingRule, VarId};
use longeron_techniques::{Technique, Usage, Usages};

use super::branching::Brancher;
use super::packing::Packer;
use super::pair::{Seated, least_slack};
use super::{Timetabling, code, least_where};

/// After this many pushes without a decision, only a push that takes a good part of a range is made.
/// That still refutes fixed offsets, and ends a chase that runs through rows.
const MAX_SMALL_PUSHES: u32 = 64;
const SMALL_PUSH_DIVISOR: i64 = 8;
const MIN_PUSHES_FOR_CYCLE: u32 = 4;
/// The checker's limit is higher.
const MAX_CYCLE: usize = 64;
const WORK_PER_PAIR: u64 = 30;

#[derive(Clone, Copy, Default)]
struct Pushes {
    /// Since the search was last at another level.
    count: u32,
    round: u64,
    /// The task that last raised its lower bound.
    by: Option<TaskId>,
}

pub(super) struct Watcher<'a> {
    theory: &'a Timetabling<'a>,
    timing: &'a Timing,
    /// The tasks with a cost that were seen on each host. Backtracking leaves stale ones until the
    /// next visit.
    residents: IndexVec<HostId, Vec<(TaskId, Place)>>,
    due: VecDeque<TaskId>,
    is_due: IndexVec<TaskId, bool>,
    is_started: bool,
    pushes: IndexVec<TaskId, Pushes>,
    level: usize,
    round: u64,
    packer: Packer,
    brancher: Brancher,
    work: u64,
    usages: Usages,
}

impl Drop for Watcher<'_> {
    fn drop(&mut self) {
        self.theory
            .recorder
            .add_all(std::mem::take(&mut self.usages));
    }
}

impl Propagator for Watcher<'_> {
    fn propagate(&mut self, domains: &dyn Domains, changed: &[VarId], _: &mut Vec<Lemma>) {
        if std::mem::replace(&mut self.level, domains.level()) != domains.level() {
            self.round += 1;
        }
        let timing = self.timing;
        let has_slack_changed = timing
            .slack
            .is_some_and(|slack| changed.contains(&slack.var));
        if !std::mem::replace(&mut self.is_started, true) {
            for (id, task) in timing.tasks.enumerate() {
                for place in &task.places {
                    self.note(id, place.var, domains);
                }
            }
        }
        for &var in changed {
            if let Some(&Some(task)) = self.theory.owners.get(var) {
                self.note(task, var, domains);
            }
        }
        if has_slack_changed {
            for task in timing.tasks.ids() {
                self.enqueue(task);
            }
            for host in timing.hosts.ids() {
                self.packer.note_gain(host);
            }
        }
    }

    fn backtrack(&mut self, level: usize) {
        self.level = level;
        self.round += 1;
        self.brancher.backtrack();
    }

    fn deduce(&mut self, domains: &dyn Domains, deduction: &mut Deduction) -> bool {
        let slack = least_slack(self.timing, domains);
        deduction.code = code(TimingRule::Cycle);
        while let Some(&task) = self.due.front() {
            if self.visit(task, slack, domains, deduction) {
                return true;
            }
            self.due.pop_front();
            self.is_due[task] = false;
        }
        self.pack(slack, domains, deduction) || self.settle_slack(domains, deduction)
    }

    fn branch(&mut self, domains: &dyn Domains, point: Option<&[f64]>) -> Option<Limit> {
        match point {
            Some(point) => Brancher::separate(self.timing, domains, point),
            None => self.decide(domains),
        }
    }

    fn decide(&mut self, domains: &dyn Domains) -> Option<Limit> {
        self.brancher.decide(self.timing, domains)
    }

    fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.work)
    }
}

impl<'a> Watcher<'a> {
    pub fn new(theory: &'a Timetabling<'a>) -> Self {
        let timing = theory.timing;
        Self {
            theory,
            timing,
            residents: IndexVec::filled(timing.hosts.len(), Vec::new()),
            due: VecDeque::new(),
            is_due: IndexVec::filled(timing.tasks.len(), false),
            is_started: false,
            pushes: IndexVec::filled(timing.tasks.len(), Pushes::default()),
            level: 0,
            round: 0,
            packer: Packer::new(timing),
            brancher: Brancher::new(timing),
            work: 0,
            usages: Usages::default(),
        }
    }

    fn enqueue(&mut self, task: TaskId) {
        if !std::mem::replace(&mut self.is_due[task], true) {
            self.due.push_back(task);
        }
    }

    /// `var` is the task's offset or one of its cells.
    fn note(&mut self, task: TaskId, var: VarId, domains: &dyn Domains) {
        let timed = &self.timing.tasks[task];
        if var == timed.offset {
            return self.enqueue(task);
        }
        if domains.lower(var) < 0.5 {
            return;
        }
        let place = timed.places[timed.places.partition_point(|place| place.var < var)];
        debug_assert_eq!(place.var, var);
        if place.cost > 0 {
            if !self.residents[place.host].contains(&(task, place)) {
                self.residents[place.host].push((task, place));
            }
            self.packer.note_gain(place.host);
            self.enqueue(task);
        }
    }

    fn seated_on(&mut self, host: HostId, slack: u64, domains: &dyn Domains) -> Vec<Seated> {
        let residents = &mut self.residents[host];
        residents.retain(|(_, place)| domains.lower(place.var) > 0.5);
        self.work += WORK_PER_PAIR * (1 + residents.len() as u64);
        let seat = |&(task, place)| Seated::new(self.timing, task, place, slack, domains);
        residents.iter().map(seat).collect()
    }

    fn visit(
        &mut self,
        task: TaskId,
        slack: u64,
        domains: &dyn Domains,
        deduction: &mut Deduction,
    ) -> bool {
        let timing = self.timing;
        let Some(place) = self.brancher.place_of(timing, task, domains) else {
            return self.bar(task, slack, domains, deduction);
        };
        if place.cost == 0 {
            return false;
        }
        let own = Seated::new(timing, task, place, slack, domains);
        if own.length > own.period {
            deduction.causes.push(own.is_placed());
            return self.cite_slack(
                slack_to_exceed(timing, &[place], own.period, slack),
                deduction,
            );
        }
        let mates = self.seated_on(place.host, slack, domains);
        for other in mates.iter().filter(|other| other.task != task) {
            let g = own.gcd(other);
            if own.length + other.length > g {
                deduction
                    .causes
                    .extend([own.is_placed(), other.is_placed()]);
                return self.cite_slack(
                    slack_to_exceed(timing, &[place, other.place], g, slack),
                    deduction,
                );
            }
            if self.push([&own, other], g, &mates, deduction)
                || self.push([other, &own], g, &mates, deduction)
            {
                return self.cite_slack(slack, deduction);
            }
        }
        false
    }

    /// Completes a deduction that holds from this slack on, and returns true.
    fn cite_slack(&self, percent: u64, deduction: &mut Deduction) -> bool {
        if let Some(slack) = self.timing.slack.filter(|_| percent > 0) {
            deduction
                .causes
                .push(Limit::at_least(slack.var, percent as i64));
        }
        true
    }

    fn push(
        &mut self,
        [earlier, later]: [&Seated; 2],
        g: i64,
        mates: &[Seated],
        deduction: &mut Deduction,
    ) -> bool {
        let Some(precedence) = earlier.precedence(later, g) else {
            return false;
        };
        let earliest = earlier.earliest + precedence.difference;
        let latest = later.latest - precedence.difference;
        if self.is_worthwhile(later, earliest - later.earliest) {
            self.pushes[later.task].by = Some(earlier.task);
            if self.trace_cycle(later, mates, deduction) {
                return true;
            }
            deduction
                .causes
                .push(Limit::at_least(earlier.offset, earlier.earliest));
            deduction
                .implied
                .push(Limit::at_least(later.offset, earliest));
        } else if self.is_worthwhile(earlier, earlier.latest - latest) {
            deduction
                .causes
                .push(Limit::at_most(later.offset, later.latest));
            deduction
                .implied
                .push(Limit::at_most(earlier.offset, latest));
        } else {
            return false;
        }
        deduction.causes.extend(precedence.causes);
        deduction
            .causes
            .extend([earlier.is_placed(), later.is_placed()]);
        true
    }

    /// Whether to narrow the task's range by this much. If so, that is counted.
    fn is_worthwhile(&mut self, task: &Seated, narrowing: i64) -> bool {
        let pushes = &mut self.pushes[task.task];
        if std::mem::replace(&mut pushes.round, self.round) != self.round {
            pushes.count = 0;
        }
        let is_small = narrowing <= (task.latest - task.earliest) / SMALL_PUSH_DIVISOR;
        let is_worthwhile = narrowing > 0 && !(is_small && pushes.count >= MAX_SMALL_PUSHES);
        pushes.count += u32::from(is_worthwhile);
        is_worthwhile
    }

    /// Follows the pushes back from a task, and makes a conflict of a cycle that is too long.
    fn trace_cycle(&mut self, start: &Seated, mates: &[Seated], deduction: &mut Deduction) -> bool {
        let count = self.pushes[start.task].count;
        let is_due = count >= MIN_PUSHES_FOR_CYCLE
            && self.theory.parameters.is_on(Technique::TimetableCycles);
        if !is_due {
            return false;
        }
        let began = Instant::now();
        let causes = self.cycle_through(start, mates);
        self.usages[Technique::TimetableCycles] += Usage::since(began, causes.is_some().into());
        causes.map(|causes| deduction.causes = causes).is_some()
    }

    fn cycle_through(&self, start: &Seated, mates: &[Seated]) -> Option<Vec<Limit>> {
        let mut causes = Vec::new();
        let mut length = 0;
        let mut later = start;
        for _ in 0..MAX_CYCLE.min(mates.len()) {
            let by = self.pushes[later.task].by?;
            let earlier = mates.iter().find(|mate| mate.task == by)?;
            let g = earlier.gcd(later);
            if earlier.length + later.length > g {
                return None;
            }
            let precedence = earlier.precedence(later, g)?;
            causes.extend(precedence.causes);
            causes.push(later.is_placed());
            length += precedence.difference;
            if earlier.task == start.task {
                return (length > 0).then_some(causes);
            }
            later = earlier;
        }
        None
    }

    /// Keeps a task without a host off one where it would overlap a resident, wherever it starts.
    fn bar(
        &mut self,
        task: TaskId,
        slack: u64,
        domains: &dyn Domains,
        deduction: &mut Deduction,
    ) -> bool {
        let timing = self.timing;
        let is_open = |place: &&Place| place.cost > 0 && domains.upper(place.var) > 0.5;
        for &place in timing.tasks[task].places.iter().filter(is_open) {
            let own = Seated::new(timing, task, place, slack, domains);
            // Only a clash bars a task whose range is wide, and the relaxation knows those without
            // slack.
            if slack == 0 && own.latest - own.earliest == own.period - 1 {
                return false;
            }
            for other in self.seated_on(place.host, slack, domains) {
                if let Some(causes) = obstruction(&own, &other) {
                    deduction.causes = causes;
                    deduction.implied.push(Limit::at_most(place.var, 0));
                    return self.cite_slack(slack, deduction);
                }
            }
        }
        false
    }

    fn pack(&mut self, slack: u64, domains: &dyn Domains, deduction: &mut Deduction) -> bool {
        if !self.theory.parameters.is_on(Technique::TimetablePacking) {
            return false;
        }
        // Without slack, the relaxation's own propagator has looked at partial allocations.
        if slack == 0 && !self.brancher.are_hosts_settled(self.timing, domains) {
            return false;
        }
        while let Some(host) = self.packer.next_host() {
            let began = Instant::now();
            let mates = self.seated_on(host, slack, domains);
            let refuted = self
                .packer
                .refute(self.timing, &mates, slack, &mut self.work);
            self.usages[Technique::TimetablePacking] +=
                Usage::since(began, refuted.is_some().into());
            if let Some(refuted) = refuted {
                deduction.code = code(TimingRule::Packing);
                deduction
                    .causes
                    .extend(refuted.tasks.iter().map(Seated::is_placed));
                return self.cite_slack(refuted.slack, deduction);
            }
        }
        false
    }

    /// Once all else is fixed, gives the slack's variable its value.
    fn settle_slack(&mut self, domains: &dyn Domains, deduction: &mut Deduction) -> bool {
        let timing = self.timing;
        let Some(slack) = timing
            .slack
            .filter(|_| self.brancher.is_all_fixed(timing, domains))
        else {
            return false;
        };
        let is_placed = |place: &Place| domains.lower(place.var) > 0.5;
        let runs = timing.runs(|task| {
            (
                task.places.iter().copied().find(is_placed),
                domains.lower(task.offset) as u64,
            )
        });
        self.work += WORK_PER_PAIR * runs.len() as u64;
        let Some(tightest) = runs
            .iter()
            .min_by_key(|run| timing.growth(run.place, run.room))
        else {
            return false;
        };
        let actual = timing.growth(tightest.place, tightest.room);
        let fix = |var: VarId| {
            let value = domains.lower(var) as i64;
            [Limit::at_least(var, value), Limit::at_most(var, value)]
        };
        if domains.upper(slack.var) > actual as f64 {
            for run in timing
                .next_after(tightest, &runs)
                .into_iter()
                .chain([tightest])
            {
                deduction.causes.push(Limit::at_least(run.place.var, 1));
                deduction.causes.extend(fix(timing.tasks[run.task].offset));
            }
            deduction.implied.push(Limit::at_most(slack.var, actual));
            return true;
        }
        if !slack.is_exact || domains.lower(slack.var) >= actual as f64 {
            return false;
        }
        deduction.code = code(TimingRule::Slack);
        for task in timing.tasks.iter() {
            deduction.causes.extend(fix(task.offset));
            match task.places.iter().find(|place| is_placed(place)) {
                Some(place) => deduction.causes.push(Limit::at_least(place.var, 1)),
                None => deduction
                    .causes
                    .extend(task.places.iter().map(|it| Limit::at_most(it.var, 0))),
            }
        }
        deduction.implied.push(Limit::at_least(slack.var, actual));
        true
    }
}

/// Why `own` cannot join `resident` on its host, if every difference that their ranges leave is an
/// overlap.
fn obstruction(own: &Seated, resident: &Seated) -> Option<Vec<Limit>> {
    let g = own.gcd(resident);
    let mut causes = vec![resident.is_placed()];
    if own.length + resident.length <= g {
        let forth = own.precedence(resident, g)?;
        let back = resident.precedence(own, g)?;
        if forth.difference + back.difference <= 0 {
            return None;
        }
        causes.extend(forth.causes.into_iter().chain(back.causes));
    }
    Some(causes)
}

/// The least slack at which the lengths at these places add up to more than `limit`, given that
/// they do at `slack`.
fn slack_to_exceed(timing: &Timing, places: &[Place], limit: i64, slack: u64) -> u64 {
    let exceeds = |slack| {
        places
            .iter()
            .map(|&place| timing.length(place, slack))
            .sum::<u64>()
            > limit as u64
    };
    least_where(slack, exceeds)
}
