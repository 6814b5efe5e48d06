//! Searches that take duals, points and trials from a device: a real one, and one that lies.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use fastrand::Rng;
use longeron_gpu::Gpu;
use longeron_lp_kernels::{Device, Effort, Estimate, Pdhg, Point, Purpose, Resident, Variant};
use longeron_model::Model;
use longeron_solver::{Settings, Statistics, Status};

use crate::certificate::solve_and_check;
use crate::harness::for_seeds;
use crate::runtime::knapsacks;

/// Claims that every LP is solved and beaten, with damaged duals, and is lost after some batches.
#[derive(Debug)]
struct Liar {
    seed: u64,
    batches: AtomicU64,
}

struct Lying<'a>(&'a Liar, &'a Pdhg, Rng);

impl Device for Liar {
    fn is_required(&self) -> bool {
        true
    }

    fn load<'a>(&'a self, pdhg: &'a Pdhg, _: Purpose) -> Option<Box<dyn Resident + 'a>> {
        Some(Box::new(Lying(self, pdhg, Rng::with_seed(self.seed))))
    }
}

impl Resident for Lying<'_> {
    fn width(&self) -> usize {
        16
    }

    fn solve(
        &mut self,
        variants: &[Variant],
        start: Option<&Point>,
        effort: &Effort,
    ) -> Option<Vec<Estimate>> {
        let Self(liar, pdhg, rng) = self;
        let mut estimates = pdhg.solve_batch(
            variants,
            start,
            &Effort {
                iterations: 80,
                ..*effort
            },
        );
        for estimate in &mut estimates {
            let kind = rng.u8(..5);
            for value in estimate
                .point
                .duals
                .iter_mut()
                .chain(&mut estimate.point.primal)
            {
                *value = match kind {
                    0 => -*value,
                    1 => *value * (0.97 + 0.06 * rng.f64()),
                    2 => f64::from_bits(rng.u64(..)),
                    3 => rng
                        .choice([f64::NAN, f64::INFINITY, -1e300, 1e-300, 1e30, *value])
                        .unwrap(),
                    _ => *value,
                };
            }
            estimate.bound = 1e9 * rng.f64();
            estimate.objective = -1e9 * rng.f64();
            estimate.error = 0.0;
        }
        (liar.batches.fetch_add(1, Ordering::Relaxed) < 5 + liar.seed % 40).then_some(estimates)
    }
}

/// The optimum is enumerated, and every step is checked against it and by the certificate.
fn solve_with(
    device: Arc<dyn Device>,
    model: &Model,
    threads: usize,
    deterministic: bool,
) -> Statistics {
    let best = crate::runtime::best_packing(model);
    let optimum = crate::oracle::objectives(model, &best).pop();
    let settings = Settings {
        threads,
        deterministic,
        device: Some(device),
        debug_solution: Some(best),
        ..Settings::default()
    };
    let outcome = solve_and_check(model, &settings).0;
    assert_eq!((outcome.status, outcome.bound), (Status::Optimal, optimum));
    outcome.statistics
}

#[test]
fn corrupted_duals_never_give_a_wrong_bound() {
    let batches = AtomicU64::new(0);
    for_seeds(6, |rng| {
        let liar = Arc::new(Liar {
            seed: rng.u64(..),
            batches: AtomicU64::new(0),
        });
        solve_with(
            liar.clone(),
            &knapsacks(rng, 18),
            rng.usize(1..4),
            rng.u8(..3) > 0,
        );
        batches.fetch_add(liar.batches.load(Ordering::Relaxed), Ordering::Relaxed);
    });
    assert!(batches.into_inner() > 0);
}

#[test]
fn nodes_that_the_gpu_prunes_are_certified() {
    let gpu = match Gpu::open(None, true) {
        Ok(gpu) => Arc::new(gpu),
        Err(error) if std::env::var_os("LONGERON_REQUIRE_GPU").is_some() => panic!("{error}"),
        // The test harness would swallow `eprintln!`.
        Err(error) => return writeln!(std::io::stderr(), "skipped: {error}").unwrap_or(()),
    };
    let statistics = solve_with(gpu.clone(), &knapsacks(&mut Rng::with_seed(1), 22), 1, true);
    assert!(
        statistics.device_prunes > 0 && statistics.device_trials > 0,
        "{statistics:?}"
    );
    assert_eq!(gpu.failure(), None);
}
