//! Adaptive large neighbourhood search (Hendel, 2022): fix most integers, and solve the rest as a
//! small model.
//!
//! Each kind of neighbourhood ranks the integers by how much they deserve to stay free, and frees a
//! share of them that grows when its search ends early and shrinks when it does not. A bandit picks
//! the kind.

use longeron_kernel::Stop;
use longeron_kernel::bound::{SignedVar, Var};
use longeron_kernel::exact::PrimalBound;
use longeron_kernel::problem::Problem;
use longeron_kernel::proof::Proof;
use longeron_kernel::theory::Candidate;
use longeron_model::{Index, IndexVec, Linear, Rational, VarId};
use longeron_presolve::reductions::Program;
use longeron_techniques::Technique;

use crate::exchange::Guide;
use crate::{
    History, KnownSolution, Slice, SubProblem, Subsolver, Termination, Turn, WorkerContext,
};

/// The work for one search, which grows as more searches are made.
const BASE_WORK: f64 = 15e6;
const WORK_PER_NONZERO: f64 = 1500.0;
/// Where most variables are continuous, fixing integers leaves the LP about as hard.
const FIRST_LPS: f64 = 2.0;
const MAX_WORK: f64 = 2e9;
/// While less of the tree than this is closed, the user is more likely to get a solution than a proof.
const FAR_FROM_A_PROOF: f64 = 0.02;
/// In seconds of its own. Before that, the tree's progress says nothing.
const SHORT_RUN: f64 = 0.3;
const PATIENCE_IN_RUNS: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// RENS: frees what the relaxation leaves fractional, and fixes the rest where the relaxation
    /// has it.
    Relaxation,
    /// RINS: frees where the relaxation and the incumbent differ.
    Difference,
    /// Frees variables that share rows, outwards from one.
    Connected,
    Random,
}

struct Arm {
    kind: Kind,
    free: f64,
    runs: f64,
    /// A moving average.
    reward: f64,
}

pub(crate) struct Lns<'a> {
    context: &'a WorkerContext<'a>,
    arms: [Arm; 4],
    /// By variable, once needed.
    rows: IndexVec<Var, Vec<u32>>,
    rng: fastrand::Rng,
}

impl Subsolver for Lns<'_> {
    fn run(&mut self, turn: &mut Turn) -> Slice {
        self.search(turn.slice, turn.proof)
    }

    fn share(&self, history: &History) -> f64 {
        // It stands in for the first worker too, which has none if there are others.
        let workers = if self.context.threads() > 1 { 2.0 } else { 1.0 };
        // On a large model one search takes long, and one failure says little.
        let runs: f64 = self.arms.iter().map(|arm| arm.runs).sum();
        let patience = (PATIENCE_IN_RUNS * history.seconds / (1.0 + runs)).max(0.05);
        let is_proof_far =
            self.context.outlook().progress < FAR_FROM_A_PROOF && history.seconds > SHORT_RUN;
        let keenness = if is_proof_far { 1.0 } else { 0.3 };
        workers * (0.02 + keenness * history.promise(patience))
    }

    fn technique(&self) -> Option<Technique> {
        Some(Technique::Lns)
    }
}

impl<'a> Lns<'a> {
    pub fn new(context: &'a WorkerContext<'a>, rng: fastrand::Rng) -> Self {
        let arms = [
            Kind::Random,
            Kind::Connected,
            Kind::Relaxation,
            Kind::Difference,
        ]
        .map(|kind| Arm {
            kind,
            free: 0.3,
            runs: 0.0,
            reward: 0.5,
        });
        Self {
            context,
            arms,
            rows: IndexVec::default(),
            rng,
        }
    }

    fn search(&mut self, slice: &Stop, proof: &mut Proof) -> Slice {
        let context = self.context;
        let (Some(problem), Some(guide), primal_bound) =
            (context.problem(), context.guide(), context.primal_bound())
        else {
            return Slice::Idle;
        };
        let runs: f64 = self.arms.iter().map(|arm| arm.runs).sum();
        let promise = |arm: &Arm| arm.reward + 0.2 * ((1.0 + runs).ln() / (0.1 + arm.runs)).sqrt();
        let usable = (0..self.arms.len())
            .filter(|&arm| primal_bound.is_some() || self.arms[arm].kind == Kind::Relaxation);
        let Some(chosen) =
            usable.max_by(|&a, &b| promise(&self.arms[a]).total_cmp(&promise(&self.arms[b])))
        else {
            return Slice::Idle;
        };
        let ranges = self.neighbourhood(chosen, problem, context, &guide, primal_bound.as_deref());

        let nonzeros: usize = problem.rows.iter().map(|row| row.terms().len()).sum();
        let allowance = context.stop().with_budget(
            ((BASE_WORK + WORK_PER_NONZERO * nonzeros as f64 + FIRST_LPS * guide.root_work as f64)
                * (1.0 + runs / 20.0))
                .min(MAX_WORK) as u64,
        );
        let narrow = |var: VarId| ranges[Var::new(var.index())].map(Rational::from_f64);
        let mut program = Program::narrowed(
            context.input.model,
            context.input.optima,
            Linear {
                terms: context.goal.model_costs().collect(),
                constant: Rational::ZERO,
            },
            narrow,
        );
        program.mark_implied(&context.input.hints.implied);
        let known = primal_bound.map(|primal_bound| KnownSolution {
            value: primal_bound.value().clone(),
            point: primal_bound.point().iter().copied().collect(),
        });
        let sub_problem = SubProblem {
            program,
            known,
            has_unbounded_integers: false,
        };
        let result =
            context
                .input
                .options
                .sub_search
                .optimise(sub_problem, self.rng.u64(..), &allowance);
        slice.spend(allowance.spent() + 30 * nonzeros as u64);
        let improved = result.best.is_some_and(|values| {
            context
                .submit_exact(
                    Candidate {
                        values,
                        hints: Vec::new(),
                    },
                    proof,
                )
                .improved()
        });

        let arm = &mut self.arms[chosen];
        let change = 1.0 + 0.6 / (1.0 + arm.runs).sqrt();
        arm.free = (if result.termination == Termination::Stopped {
            arm.free / change
        } else {
            arm.free * change
        })
        .min(0.9);
        arm.runs += 1.0;
        arm.reward += (f64::from(improved) - arm.reward) * (1.0 / (1.0 + arm.runs)).max(0.15);
        if improved {
            Slice::Improved
        } else {
            Slice::Worked
        }
    }

    fn neighbourhood(
        &mut self,
        arm: usize,
        problem: &Problem,
        context: &WorkerContext,
        guide: &Guide,
        primal_bound: Option<&PrimalBound>,
    ) -> IndexVec<Var, [f64; 2]> {
        let Arm { kind, free, .. } = self.arms[arm];
        let mut ranges: IndexVec<Var, _> = problem
            .vars()
            .map(|var| {
                [
                    guide.bounds[var.into()],
                    -guide.bounds[-SignedVar::from(var)],
                ]
            })
            .collect();
        let centre = primal_bound
            .filter(|_| kind != Kind::Relaxation)
            .map_or(&guide.point, |primal_bound| primal_bound.point());
        let is_inside = |var: Var| (ranges[var][0]..=ranges[var][1]).contains(&centre[var].round());
        let open: Vec<Var> = problem
            .integers()
            .filter(|&var| {
                ranges[var][0] < ranges[var][1]
                    && !context.input.hints.is_implied(var)
                    && is_inside(var)
            })
            .collect();
        let reached = if kind == Kind::Connected {
            self.spread(problem, &open)
        } else {
            IndexVec::default()
        };
        let mut urge = |var: Var| match kind {
            Kind::Relaxation | Kind::Difference => {
                // Among variables that agree, one that rests on a bound with no wish to leave it is
                // the safest to fix.
                let distance = (guide.point[var] - centre[var].round()).abs().min(1.0);
                let pull = guide
                    .reluctance
                    .as_slice()
                    .get(var.index())
                    .map_or(1.0, |reluctance| 1.0 - reluctance);
                f64::from(distance > 1e-6) + distance + 0.5 * pull + 0.3 * self.rng.f64()
            }
            Kind::Connected => -f64::from(reached[var]),
            Kind::Random => self.rng.f64(),
        };
        let mut ranked: Vec<_> = open.iter().map(|&var| (urge(var), var)).collect();
        ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        for &(_, var) in &ranked[(free * ranked.len() as f64).ceil() as usize..] {
            ranges[var] = [centre[var].round(); 2];
        }
        ranges
    }

    /// The order in which a search from a random variable, through one random row at a time,
    /// reaches the others.
    fn spread(&mut self, problem: &Problem, open: &[Var]) -> IndexVec<Var, u32> {
        if self.rows.is_empty() {
            self.rows = IndexVec::filled(problem.vars().len(), Vec::new());
            for (position, row) in (0..).zip(&problem.rows) {
                for term in row.terms().iter() {
                    self.rows[term.signed_var.var()].push(position);
                }
            }
        }
        let mut reached = IndexVec::filled(self.rows.len(), u32::MAX);
        let mut is_queued = vec![false; problem.rows.len()];
        let mut frontier = std::collections::VecDeque::new();
        let mut count = 0;
        let mut vars: Vec<Var> = self.rng.choice(open).into_iter().copied().collect();
        loop {
            for var in vars.drain(..) {
                reached[var] = count;
                count += 1;
                frontier.extend(
                    self.rows[var]
                        .iter()
                        .copied()
                        .filter(|&row| !std::mem::replace(&mut is_queued[row as usize], true)),
                );
            }
            if frontier.is_empty() {
                return reached;
            }
            // The rows that came first are the likelier, which keeps the neighbourhood compact.
            let row = frontier
                .swap_remove_front(self.rng.usize(..frontier.len().min(200)))
                .unwrap_or_default() as usize;
            vars.extend(
                problem.rows[row]
                    .terms()
                    .iter()
                    .map(|term| term.signed_var.var())
                    .filter(|&var| reached[var] == u32::MAX),
            );
            self.rng.shuffle(&mut vars);
        }
    }
}
