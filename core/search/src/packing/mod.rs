//! Bounds and solutions for models that put items on hosts, which the kernel's
//! [`Packing`] finds in the rows.
//!
//! The relaxation of such a model is large, degenerate and weak. So this subsolver first proves the
//! volume bound, which needs no LP. Where a host takes few items, it then solves the configuration
//! LP for a stronger bound, and dives in that for solutions.

mod dive;
mod floor;
mod master;
mod volume;

use std::time::Instant;

use longeron_kernel::Stop;
use longeron_kernel::exact::{HostLimit, Maximum, Packing, Question};
use longeron_kernel::problem::Problem;
use longeron_kernel::proof::{Frame, Step};
use longeron_model::Linear;
use longeron_presolve::reductions::Program;
use longeron_techniques::Technique;

use crate::exchange::Submission;
use crate::{History, Slice, SubProblem, Subsolver, Termination, Turn, WorkerContext};
use dive::Dive;
use floor::Floor;
use master::{Master, Pricing};

/// With more items to a host, configurations say little more than volumes, and are dear to price.
const MAX_ITEMS_A_HOST: f64 = 10.0;
/// For one round of pricing, or for proving one host's limit.
const STEP_WORK: u64 = 2_000_000_000;
/// A model that refuses so many packings has more to it than they know.
const MAX_REFUSALS: u32 = 3;

enum Phase {
    Bounding,
    /// For each class, its maximum and the limit to prove; and the hosts that are done.
    Proving(Vec<(Maximum, u64)>, Vec<HostLimit>),
    Diving(Dive),
}

struct Configurations<'a> {
    context: &'a WorkerContext<'a>,
    problem: &'a Problem,
    packing: Packing,
    floor: Floor<'a>,
    master: Master,
    phase: Phase,
    refusals: u32,
}

pub(crate) struct PackingSubsolver<'a> {
    context: &'a WorkerContext<'a>,
    configurations: Option<Configurations<'a>>,
}

impl<'a> PackingSubsolver<'a> {
    pub fn new(context: &'a WorkerContext<'a>) -> Self {
        Self {
            context,
            configurations: None,
        }
    }

    /// Proves the volume bound, and says how to go on.
    fn begin(&self, problem: &'a Problem) -> Option<Configurations<'a>> {
        let context = self.context;
        let began = Instant::now();
        let packing = Packing::find(problem, context.goal)?;
        let mut floor = Floor::new(context, problem);
        if context.is_on(Technique::VolumeBound) {
            let raised = volume::raise(&packing, problem, &mut floor);
            context.note_use(Technique::VolumeBound, began, raised);
        }
        let items = packing.confined_items().len() as f64;
        if !context.is_on(Technique::Configurations)
            || items > MAX_ITEMS_A_HOST * volume::fewest_hosts(&packing, problem)
        {
            return None;
        }
        Some(Configurations {
            context,
            problem,
            master: Master::new(&packing, &floor)?,
            packing,
            floor,
            phase: Phase::Bounding,
            refusals: 0,
        })
    }
}

impl Subsolver for PackingSubsolver<'_> {
    fn run(&mut self, turn: &mut Turn) -> Slice {
        let Some(configurations) = &mut self.configurations else {
            let Some(problem) = self.context.problem() else {
                return Slice::Idle;
            };
            self.configurations = self.begin(problem);
            return if self.configurations.is_some() {
                Slice::Worked
            } else {
                Slice::Finished
            };
        };
        let began = Instant::now();
        let mut outcome = Slice::Worked;
        while outcome == Slice::Worked && !turn.slice.is_due() && !self.context.is_over() {
            outcome = configurations.advance(turn);
        }
        self.context.note_use(
            Technique::Configurations,
            began,
            usize::from(outcome == Slice::Improved),
        );
        outcome
    }

    fn share(&self, history: &History) -> f64 {
        0.2 + 4.0 * history.promise(2.0)
    }

    fn add_to_snapshot(&mut self, _: &mut crate::Snapshot, _: bool) {
        if let Some(configurations) = &mut self.configurations {
            configurations.floor.proof().flush();
        }
    }
}

impl Configurations<'_> {
    fn advance(&mut self, turn: &mut Turn) -> Slice {
        let stop = self.context.stop();
        let budget = stop.with_budget(STEP_WORK);
        let outcome = match self.phase {
            Phase::Bounding => self.bound(&budget),
            Phase::Proving(..) => self.prove_next_host(&budget),
            Phase::Diving(_) => self.dive(turn, &budget),
        };
        turn.slice.spend(budget.spent());
        outcome
    }

    fn begin_diving(&mut self) {
        self.phase = Phase::Diving(Dive::new(
            self.context.input.rng(2 * self.context.index + 1),
        ));
    }

    /// One round of pricing.
    fn bound(&mut self, stop: &Stop) -> Slice {
        let Some(round) = self.master.round(Pricing::Exact, stop) else {
            return Slice::Finished;
        };
        let promised = self.floor.rounded(round.value);
        let limits = round
            .maxima
            .map(|maxima| self.master.loosest_limits(maxima, &self.floor));
        match limits {
            Some((limits, bound)) if bound >= promised || !round.has_grown => {
                if bound > self.floor.value() {
                    self.phase = Phase::Proving(limits, Vec::new());
                } else {
                    self.begin_diving();
                }
            }
            _ if promised <= self.floor.value() || !round.has_grown => self.begin_diving(),
            _ => {}
        }
        Slice::Worked
    }

    fn prove_next_host(&mut self, stop: &Stop) -> Slice {
        let Phase::Proving(by_class, limits) = &mut self.phase else {
            unreachable!("a bound is being proved")
        };
        let host = limits.len();
        let (maximum, limit) = &by_class[self.master.class_of(host)];
        let refute = |question| refute(question, self.context, stop);
        let proof = self.floor.proof();
        match self
            .packing
            .limit_by_search(host, (maximum, *limit), self.problem, proof, refute)
        {
            Some(limit) => limits.push(limit),
            None => {
                self.begin_diving();
                return Slice::Worked;
            }
        }
        if limits.len() == self.packing.hosts().len() {
            let row = self.packing.total(limits, self.problem, proof);
            self.floor.raise_by(row);
            self.begin_diving();
        }
        Slice::Worked
    }

    fn dive(&mut self, turn: &mut Turn, stop: &Stop) -> Slice {
        let Phase::Diving(dive) = &mut self.phase else {
            unreachable!("a dive is under way")
        };
        let Some(placed) = dive.advance(&mut self.master, &self.floor, self.context.cutoff(), stop)
        else {
            return if dive.is_hopeless() {
                Slice::Finished
            } else {
                Slice::Worked
            };
        };
        let candidate = dive::candidate(&placed, &self.packing, self.problem, self.context);
        match self.context.submit(candidate, turn.proof) {
            Submission::Improved => return Slice::Improved,
            Submission::NoBetter
            | Submission::Rejected
            | Submission::Refuted
            | Submission::Undecided(_) => self.refusals += 1,
        }
        if self.refusals < MAX_REFUSALS {
            Slice::Worked
        } else {
            Slice::Finished
        }
    }
}

fn refute(
    Question { model, vars, steps }: Question,
    context: &WorkerContext,
    stop: &Stop,
) -> Option<Step> {
    let options = context.input.options;
    let frame = Frame::of_question_about(options.observer?.clone(), &vars, steps);
    let problem = SubProblem {
        program: Program::new(&model, &[], Linear::default(), Some(frame)),
        known: None,
        has_unbounded_integers: false,
    };
    let result = options.sub_search.optimise(problem, options.seed, stop);
    assert!(result.best.is_none(), "the knapsack has no heavier set");
    let closure = result.closure?;
    (result.termination == Termination::Complete).then_some(closure.step)
}
