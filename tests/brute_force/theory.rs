//! A user's theory through the public library, against enumeration.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use longeron::theory::{Bound, Context, Cut, Judgement, Propagator, Theory, Unknown};
use longeron::{Format, Model, Options, SolveError, Status};

use crate::harness::{THREADS, for_seeds};

const COUNT: usize = 4;

/// The unknowns differ, and the first two do not multiply to a multiple of three.
struct Odd {
    follows: bool,
    events: Arc<AtomicU64>,
}

fn is_odd(values: &[i64]) -> bool {
    (0..COUNT).all(|at| !values[..at].contains(&values[at])) && values[0] * values[1] % 3 != 0
}

impl Theory for Odd {
    fn unknowns(&self) -> Vec<String> {
        (0..COUNT).map(|at| format!("x{at}")).collect()
    }

    fn check(&self, values: &[i64]) -> Judgement {
        if is_odd(values) {
            Judgement::Accept
        } else {
            Judgement::Reject(vec![Cut::at_least((0..COUNT).map(|at| (at, 1)), 6)])
        }
    }

    fn propagator(&self) -> Option<Box<dyn Propagator + '_>> {
        self.follows
            .then(|| Box::new(Follower(self, Vec::new(), Vec::new())) as _)
    }
}

/// With the fixed values, and their number at each level.
struct Follower<'a>(&'a Odd, Vec<(Unknown, i64)>, Vec<usize>);

impl Propagator for Follower<'_> {
    fn push(&mut self) {
        self.2.push(self.1.len());
    }

    fn pop(&mut self, levels: usize) {
        self.1.truncate(self.2.split_off(self.2.len() - levels)[0]);
    }

    fn narrowed(&mut self, unknown: Unknown, context: &mut Context) {
        let lower = context.range(unknown).0;
        if unknown < 2 && lower % 3 == 0 {
            context.propagate(
                &[Bound::AtLeast(unknown, lower)],
                Bound::AtLeast(unknown, lower + 1),
            );
        }
    }

    fn fixed(&mut self, unknown: Unknown, value: i64, context: &mut Context) {
        assert!(
            self.1
                .iter()
                .all(|&(other, value)| other != unknown && context.range(other) == (value, value))
        );
        self.1.push((unknown, value));
    }

    fn equal(&mut self, first: Unknown, second: Unknown, context: &mut Context) {
        let value = context.range(first).0;
        self.0.events.fetch_add(1, Ordering::Relaxed);
        context.conflict(
            &[first, second]
                .map(|at| [Bound::AtLeast(at, value), Bound::AtMost(at, value)])
                .concat(),
        );
    }

    fn decide(&mut self, context: &Context) -> Option<Bound> {
        Some(Bound::AtMost(3, context.range(3).0))
    }
}

#[test]
fn a_users_theory_gives_the_optimum() {
    let events = Arc::new(AtomicU64::new(0));
    for_seeds(40, |rng| {
        let [costs, weights] = [(); 2].map(|()| [(); COUNT].map(|()| rng.i64(-5..9)));
        let most = rng.i64(0..40);
        let sum = |factors: [i64; COUNT]| {
            (0..COUNT)
                .map(|at| format!("({}) * x{at}", factors[at]))
                .collect::<Vec<_>>()
                .join(" + ")
        };
        let unknowns: String = (0..COUNT)
            .map(|at| format!("var x{at}: bounded 0 to 5;"))
            .collect();
        let model = Model::parse(
            &format!("{unknowns} {} <= {most}; min {};", sum(weights), sum(costs)),
            Format::Imt,
        )
        .unwrap();
        let dot = |factors: [i64; COUNT], values: &[i64; COUNT]| {
            factors.iter().zip(values).map(|(a, b)| a * b).sum::<i64>()
        };
        let all = (0..1296).map(|code| [1, 6, 36, 216].map(|unit| code / unit % 6));
        let best = all
            .filter(|values| is_odd(values) && dot(weights, values) <= most)
            .map(|values| dot(costs, &values))
            .min();
        let options =
            Options::new().threads(NonZeroUsize::new(rng.choice(THREADS).unwrap()).unwrap());
        let outcome = model
            .solve(&options.theory(Odd {
                follows: rng.bool(),
                events: events.clone(),
            }))
            .unwrap();
        assert_eq!(
            outcome.status,
            if best.is_some() {
                Status::Optimal
            } else {
                Status::Infeasible
            }
        );
        assert_eq!(
            outcome.objective().map(ToString::to_string),
            best.map(|best| best.to_string())
        );
    });
    assert!(events.load(Ordering::Relaxed) > 0);
}

#[test]
fn a_theory_needs_its_unknowns_and_has_no_certificate() {
    let options = Options::new().theory(Odd {
        follows: false,
        events: Arc::default(),
    });
    let model = Model::parse("var x0: int;", Format::Imt).unwrap();
    assert!(
        matches!(model.solve(&options), Err(SolveError::Unsupported(cause)) if cause.contains("`x0`"))
    );
    assert!(
        matches!(model.solve(&options.certificate("proof")), Err(SolveError::Unsupported(cause)) if cause.contains("certificate"))
    );
}

#[test]
fn a_checkpoint_is_resumed_only_with_the_theories_that_it_had() {
    let folder = tempfile::tempdir().unwrap();
    let unknowns: String = (0..COUNT)
        .map(|at| format!("var x{at}: bounded 0 to 5;"))
        .collect();
    let model = Model::parse(&format!("{unknowns} min x0 + x1 + x2 + x3;"), Format::Imt).unwrap();
    for (has_theory, optimum) in [(false, "0"), (true, "6")] {
        let solve = |with_theory: bool| {
            let options = Options::new().checkpoint(folder.path().join(optimum));
            let theory = Odd {
                follows: false,
                events: Arc::default(),
            };
            model.solve(&if with_theory {
                options.theory(theory)
            } else {
                options
            })
        };
        assert_eq!(
            solve(has_theory).unwrap().objective().unwrap().to_string(),
            optimum
        );
        assert!(
            matches!(solve(!has_theory), Err(SolveError::Checkpoint { cause, .. }) if cause.contains("theories"))
        );
        assert_eq!(
            solve(has_theory).unwrap().objective().unwrap().to_string(),
            optimum
        );
    }
}
