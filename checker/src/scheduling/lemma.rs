//! Checks that `Σ coefficient · placed(task, host) ≤ upper` holds for every set of tasks that has a
//! timetable.
//!
//! Coefficients are positive and `upper` is not negative. Each kind's argument stands above its
//! function.

use std::cmp::Ordering;

use longeron_model::{HostId, Index, Model, Rational, Schedule, TaskId, VarId};

use super::job::Job;
use super::{Core, schedule, task_name};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Witness<'a> {
    Clique,
    Window {
        length: u64,
    },
    /// By term, `buckets` has a position in the core, or `None` for a spare.
    Cover {
        core: &'a Core,
        buckets: &'a [Option<usize>],
    },
}

#[derive(Clone, Copy)]
struct Term {
    task: TaskId,
    job: Job,
    coefficient: u64,
}

struct Lemma<'a> {
    model: &'a Model,
    schedule: &'a Schedule,
    upper: u64,
}

/// `host` is a position in the atom's hosts.
pub(crate) fn check_lemma(
    model: &Model,
    atom: usize,
    host: usize,
    terms: &[(VarId, i64)],
    upper: i64,
    witness: Witness,
) -> Result<(), String> {
    let schedule = schedule(model, atom)?;
    if host >= schedule.hosts.len() {
        return Err(format!("`sched` atom {atom} has no host {host}"));
    }
    let upper = u64::try_from(upper)
        .map_err(|_| "the right-hand side is negative, which an empty host breaks")?;
    let lemma = Lemma {
        model,
        schedule,
        upper,
    };
    let mut terms = lemma.resolve(host, terms)?;
    match witness {
        Witness::Clique => lemma.clique(&mut terms, upper),
        Witness::Window { length } => lemma.window(&terms, length),
        Witness::Cover { core, buckets } => lemma.cover(&terms, core, buckets),
    }
}

impl Lemma<'_> {
    fn name(&self, term: &Term) -> String {
        task_name(self.model, self.schedule, term.task)
    }

    fn too_large(&self, term: &Term) -> String {
        format!(
            "the coefficient {} of {} is too large",
            term.coefficient,
            self.name(term)
        )
    }

    /// Confirms that the variables are 0-1 and place distinct tasks on `host`.
    fn resolve(&self, host: usize, terms: &[(VarId, i64)]) -> Result<Vec<Term>, String> {
        let mut seen = vec![false; self.schedule.tasks.len()];
        let resolve = |(position, &(var, coefficient)): (usize, &(VarId, i64))| {
            let task = self
                .task(HostId::new(host), var)
                .ok_or_else(|| format!("term {position} places no task on host {host}"))?;
            let term = Term {
                task,
                job: self.schedule.tasks[task].into(),
                coefficient: coefficient.unsigned_abs(),
            };
            let variable = &self.model.variables[var];
            let is_binary = variable.is_integer()
                && variable
                    .lower
                    .as_ref()
                    .is_some_and(|lower| !lower.is_negative())
                && variable
                    .upper
                    .as_ref()
                    .is_some_and(|upper| *upper <= Rational::ONE);
            if !is_binary {
                Err(format!(
                    "the variable that places {} is not a 0-1 integer",
                    self.name(&term)
                ))
            } else if coefficient <= 0 {
                Err(format!(
                    "the coefficient of {} is not positive",
                    self.name(&term)
                ))
            } else if std::mem::replace(&mut seen[task.index()], true) {
                Err(format!("{} appears twice", self.name(&term)))
            } else {
                Ok(term)
            }
        };
        terms.iter().enumerate().map(resolve).collect()
    }

    /// A host's variables usually rise with the tasks, so bisection comes before a scan.
    fn task(&self, host: HostId, var: VarId) -> Option<TaskId> {
        let mut low = 0;
        let mut high = self.schedule.tasks.len();
        while low < high {
            let middle = low.midpoint(high);
            match self.schedule.var(TaskId::new(middle), host).cmp(&var) {
                Ordering::Less => low = middle + 1,
                Ordering::Equal => return Some(TaskId::new(middle)),
                Ordering::Greater => high = middle,
            }
        }
        self.schedule
            .tasks
            .ids()
            .find(|&task| self.schedule.var(task, host) == var)
    }

    /// Tasks that clash pairwise contribute one coefficient at most. A higher cost keeps a clash,
    /// so it is enough to compare the cheapest task of each period with the second cheapest, and
    /// with the cheapest of each other period.
    fn clique(&self, terms: &mut [Term], most: u64) -> Result<(), String> {
        if let Some(term) = terms.iter().find(|term| term.coefficient > most) {
            return Err(self.too_large(term));
        }
        terms.sort_unstable_by_key(|term| term.job);
        let mut cheapest: Vec<&Term> = Vec::new();
        for alike in terms.chunk_by(|a, b| a.job.period == b.job.period) {
            let mut rivals = cheapest.iter().copied().chain(alike.get(1));
            if let Some(rival) = rivals.find(|rival| !rival.job.clashes(alike[0].job)) {
                return Err(format!(
                    "{} and {} do not clash",
                    self.name(rival),
                    self.name(&alike[0])
                ));
            }
            cheapest.push(&alike[0]);
        }
        Ok(())
    }

    /// A task whose period divides `length` runs at every time that has one of its residues, so it
    /// shares none with another task. On a host, the shares of these inner tasks and the largest
    /// other share thus add up to at most 1. The inner tasks contribute at most `upper` times their
    /// shares, and the others at most `upper` times that one.
    fn window(&self, terms: &[Term], length: u64) -> Result<(), String> {
        let upper = Rational::from(self.upper);
        let mut outer = Vec::new();
        for term in terms {
            let Job { period, cost } = term.job;
            if !length.is_multiple_of(period) {
                outer.push((term.job.share(length), term));
            } else if wide(term.coefficient) * wide(period)
                > wide(self.upper) * wide(cost.min(period))
            {
                return Err(self.too_large(term));
            }
        }
        outer.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        let mut total = Rational::ZERO;
        for (share, term) in outer {
            total += Rational::from(term.coefficient);
            if total > &upper * share {
                return Err(format!(
                    "{}, with those of the outer tasks of no greater share",
                    self.too_large(term)
                ));
            }
        }
        Ok(())
    }

    /// A host's spares and the buckets that it draws on number fewer than the core's `k` jobs:
    /// otherwise distinct tasks would dominate them all, and lend them a timetable. Each
    /// contributes at most `upper / (k − 1)`.
    fn cover(&self, terms: &[Term], core: &Core, buckets: &[Option<usize>]) -> Result<(), String> {
        let jobs = core.jobs();
        if buckets.len() != terms.len() {
            return Err(format!(
                "there are {} buckets for {} terms",
                buckets.len(),
                terms.len()
            ));
        }
        // A core is never empty. With one job, no task of the lemma can be placed at all.
        let most = self
            .upper
            .checked_div(jobs.len() as u64 - 1)
            .unwrap_or(u64::MAX);
        let mut members = vec![Vec::new(); jobs.len()];
        for (term, &bucket) in terms.iter().zip(buckets) {
            let stands_for = match bucket {
                Some(bucket) if bucket >= jobs.len() => {
                    return Err(format!("the core has no job {bucket}"));
                }
                Some(bucket) => &jobs[bucket..=bucket],
                None => jobs,
            };
            if let Some(Job { period, cost }) =
                stands_for.iter().find(|&&job| !term.job.dominates(job))
            {
                return Err(format!(
                    "{} does not dominate the job of period {period} and cost {cost}",
                    self.name(term)
                ));
            }
            match bucket {
                _ if term.coefficient > most => return Err(self.too_large(term)),
                Some(bucket) => members[bucket].push(*term),
                None => {}
            }
        }
        for (bucket, terms) in members.iter_mut().enumerate() {
            if terms
                .iter()
                .map(|term| wide(term.coefficient))
                .sum::<u128>()
                > wide(most)
            {
                self.clique(terms, most)
                    .map_err(|cause| format!("bucket {bucket} can exceed {most}: {cause}"))?;
            }
        }
        Ok(())
    }
}

fn wide(number: u64) -> u128 {
    number.into()
}
