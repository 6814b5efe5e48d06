//! Solving from nothing: presolve, one method or a race of several, and the way back to a basis of
//! the whole problem.
//!
//! The methods fail on different problems, and which is hard to predict. With threads to spare they
//! race. On one thread the simplex runs until it has cost a good part of what the barrier is
//! expected to, and only then gives way. A device runs PDHG beside all that, since it needs no
//! core.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::barrier::Barrier;
use crate::equilibrate::Equilibrated;
use crate::presolve::Presolved;
use crate::{
    Basis, Device, Effort, Estimate, Limits, Lp, Pdhg, Point, Processor, Purpose, Simplex, Status,
    Variant,
};

/// The simplex's work before any other method is considered: in all, and for each nonzero.
const HEAD_START_WORK: u64 = 10_000_000;
const HEAD_START_WORK_PER_NONZERO: u64 = 40;
/// The share of the barrier's expected work that the simplex gets on one thread.
const SIMPLEX_SHARE: f64 = 0.5;
/// A factorisation cannot be interrupted, so one that would take long is left to those who ask for
/// it.
const MAX_FACTOR_WORK: f64 = 8e8;
const PDHG_TOLERANCE: f64 = 1e-8;
/// PDHG does not notice that there is no optimum. After this many iterations, or this many passes
/// over a matrix entry if that is more, crossover takes what there is.
const MIN_PDHG_ITERATIONS: u64 = 20_000;
const MAX_PDHG_ENTRY_PASSES: u64 = 1_000_000_000;
const MAX_PDHG_ITERATIONS: u64 = 200_000;
/// An iteration on a device takes two launches however small the matrix is, which is as long as
/// this many entries take.
const LAUNCH: u64 = 50_000;
/// The error at which a device's point ends the race. Single precision gets there.
const WINNING_ERROR: f64 = 2e-5;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    #[default]
    Auto,
    Simplex,
    Barrier,
    Pdhg,
}

#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub method: Method,
    /// With one and no device to race, the result depends on nothing but the problem.
    pub threads: usize,
    pub device: Option<&'a dyn Device>,
    pub interrupted: &'a (dyn Fn() -> bool + Sync),
}

impl Default for Plan<'_> {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            threads: 1,
            device: None,
            interrupted: &|| false,
        }
    }
}

/// A basis from which the simplex method has little or nothing left to do.
#[derive(Clone, Debug)]
pub struct Start {
    pub basis: Basis,
    /// Of the presolved problem.
    pub status: Status,
    /// The method that got there.
    pub method: Method,
    pub iterations: u64,
    /// Of the simplex method alone.
    pub work: u64,
}

/// `None` on an interruption.
pub fn solve_cold(lp: &Lp, plan: &Plan) -> Option<Start> {
    let presolved = Presolved::new(lp, plan.interrupted);
    let lp = &presolved.lp;
    let Solved {
        simplex,
        status,
        method,
    } = match plan.method {
        Method::Auto => plan.automatic(lp)?,
        method => plan
            .only(method, lp)
            .or_else(|| plan.finish(crashed(lp), Method::Simplex))?,
    };
    let basis = presolved.postsolve(&simplex.basis(), simplex.reduced_costs(), simplex.duals());
    Some(Start {
        basis,
        status,
        method,
        iterations: simplex.iterations(),
        work: simplex.work(),
    })
}

/// A finished simplex, and the method that gave it its start.
struct Solved {
    simplex: Simplex,
    status: Status,
    method: Method,
}

fn crashed(lp: &Lp) -> Simplex {
    let mut simplex = Simplex::new(lp);
    simplex.crash();
    simplex
}

/// Whether solving on would change nothing.
fn is_final(status: Status) -> bool {
    !matches!(status, Status::Interrupted | Status::IterationLimit)
}

impl Plan<'_> {
    fn run(&self, simplex: &mut Simplex, work: u64) -> Status {
        simplex.solve(&Limits {
            work,
            interrupted: self.interrupted,
            ..Limits::default()
        })
    }

    fn finish(&self, mut simplex: Simplex, method: Method) -> Option<Solved> {
        let status = self.run(&mut simplex, u64::MAX);
        is_final(status).then_some(Solved {
            simplex,
            status,
            method,
        })
    }

    fn cross_over(&self, lp: &Lp, point: &Point, method: Method) -> Option<Solved> {
        let mut simplex = Simplex::new(lp);
        simplex.cross_over(
            point,
            &Limits {
                interrupted: self.interrupted,
                ..Limits::default()
            },
        );
        self.finish(simplex, method)
    }

    fn in_pool<T: Send>(&self, work: impl FnOnce(usize) -> T + Send) -> T {
        match (self.threads > 1).then(|| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(self.threads)
                .build()
        }) {
            Some(Ok(pool)) => pool.install(|| work(self.threads)),
            _ => work(1),
        }
    }

    fn barrier(&self, lp: &Lp, barrier: Barrier) -> Option<Solved> {
        self.cross_over(
            lp,
            &self.in_pool(|threads| barrier.solve(threads, self.interrupted))?,
            Method::Barrier,
        )
    }

    /// `None` also if the method finds no point.
    fn only(&self, method: Method, lp: &Lp) -> Option<Solved> {
        match method {
            Method::Auto | Method::Simplex => None,
            Method::Barrier => {
                self.barrier(lp, Barrier::new(&Equilibrated::new(lp), self.interrupted)?)
            }
            Method::Pdhg => {
                let pdhg = Pdhg::new(lp);
                let iteration_limit = |launch: u64| {
                    (MAX_PDHG_ENTRY_PASSES / (launch + lp.nonzeros() as u64))
                        .clamp(MIN_PDHG_ITERATIONS, MAX_PDHG_ITERATIONS)
                };
                let estimate = self
                    .device_for(lp)
                    .and_then(|device| self.estimate(device, &pdhg, iteration_limit(LAUNCH), false))
                    .or_else(|| {
                        self.in_pool(|threads| {
                            self.estimate(&Processor, &pdhg, iteration_limit(1), threads > 1)
                        })
                    })?;
                (estimate.error < 1e-2 && !(self.interrupted)())
                    .then(|| self.cross_over(lp, &estimate.point, method))?
            }
        }
    }

    fn device_for(&self, lp: &Lp) -> Option<&dyn Device> {
        self.device
            .filter(|device| device.is_required() || lp.nonzeros() as u64 >= LAUNCH)
    }

    fn estimate(
        &self,
        device: &dyn Device,
        pdhg: &Pdhg,
        iterations: u64,
        parallel: bool,
    ) -> Option<Estimate> {
        let effort = Effort {
            tolerance: PDHG_TOLERANCE,
            iterations,
            parallel,
            interrupted: self.interrupted,
            ..Effort::default()
        };
        device
            .load(pdhg, Purpose::Root)?
            .solve(&[Variant::new()], None, &effort)?
            .pop()
    }

    fn affordable_barrier<'p>(&self, problem: &'p Equilibrated) -> Option<Barrier<'p>> {
        Barrier::new(problem, self.interrupted).filter(|barrier| {
            barrier.factor_work() <= MAX_FACTOR_WORK * (self.threads as f64).sqrt()
        })
    }

    fn automatic(&self, lp: &Lp) -> Option<Solved> {
        let mut simplex = crashed(lp);
        let mut head_start = HEAD_START_WORK;
        if self.threads <= 1 {
            head_start += HEAD_START_WORK_PER_NONZERO * lp.nonzeros() as u64;
        }
        let status = self.run(&mut simplex, head_start);
        if is_final(status) {
            return Some(Solved {
                simplex,
                status,
                method: Method::Simplex,
            });
        }
        if (self.interrupted)() {
            return None;
        }
        match self.device_for(lp) {
            Some(device) => self.race_device(device, lp, simplex),
            None => self.on_cores(lp, simplex),
        }
    }

    /// Crossover needs a core, so a device that converges first stops the other methods.
    fn race_device(&self, device: &dyn Device, lp: &Lp, simplex: Simplex) -> Option<Solved> {
        let is_decided = AtomicBool::new(false);
        let interrupted = || is_decided.load(Ordering::Relaxed) || (self.interrupted)();
        let plan = Plan {
            device: None,
            interrupted: &interrupted,
            ..*self
        };
        let (solved, estimate) = std::thread::scope(|scope| {
            let driver = scope.spawn(|| {
                let estimate = plan.estimate(device, &Pdhg::new(lp), u64::MAX, false);
                let estimate = estimate.filter(|estimate| estimate.error <= WINNING_ERROR);
                is_decided.fetch_or(estimate.is_some(), Ordering::Relaxed);
                estimate
            });
            let solved = plan.on_cores(lp, simplex);
            is_decided.store(true, Ordering::Relaxed);
            (
                solved,
                driver
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            )
        });
        solved.or_else(|| self.cross_over(lp, &estimate?.point, Method::Pdhg))
    }

    fn on_cores(&self, lp: &Lp, mut simplex: Simplex) -> Option<Solved> {
        if self.threads > 1 {
            return self.race(lp, simplex);
        }
        if let Some(barrier) = self.affordable_barrier(&Equilibrated::new(lp)) {
            let status = self.run(&mut simplex, (SIMPLEX_SHARE * barrier.work()) as u64);
            if is_final(status) {
                return Some(Solved {
                    simplex,
                    status,
                    method: Method::Simplex,
                });
            }
            if let Some(solved) = self.barrier(lp, barrier) {
                return Some(solved);
            }
        }
        self.finish(simplex, Method::Simplex)
    }

    /// The simplex keeps this thread. PDHG gets a third of all, or the barrier's if that is of no
    /// use.
    fn race(&self, lp: &Lp, simplex: Simplex) -> Option<Solved> {
        let winner = OnceLock::new();
        let interrupted = || winner.get().is_some() || (self.interrupted)();
        let plan = |threads: usize| Plan {
            threads,
            device: None,
            interrupted: &interrupted,
            ..*self
        };
        let arrive = |solved: Option<Solved>| {
            if let Some(solved) = solved {
                // Only the first to arrive is kept.
                let _ = winner.set(solved);
            }
        };
        let first_order = plan(self.threads / 3);
        let barrier = plan(self.threads - 1 - self.threads / 3);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let solved = barrier
                    .affordable_barrier(&Equilibrated::new(lp))
                    .and_then(|method| barrier.barrier(lp, method));
                arrive(solved.or_else(|| {
                    (first_order.threads == 0 && !interrupted())
                        .then(|| barrier.only(Method::Pdhg, lp))?
                }));
            });
            if first_order.threads > 0 {
                scope.spawn(|| arrive(first_order.only(Method::Pdhg, lp)));
            }
            arrive(plan(1).finish(simplex, Method::Simplex));
        });
        winner.into_inner()
    }
}
