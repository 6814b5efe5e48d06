//! The shaders against the processor's PDHG, on whatever adapter there is.
//!
//! Without one these tests say so and pass, unless `LONGERON_REQUIRE_GPU` is set.

use std::io::Write;

use fastrand::Rng;
use longeron_gpu::{Caps, Context, Error, Gpu, Kind, OnGpu, Precision, adapters, automatic};
use longeron_lp_kernels::{
    Col, Device, Effort, Estimate, Limits, Lp, Method, Pdhg, Plan, Purpose, Simplex, Status,
    Variant, solve_cold,
};

fn context() -> Option<Context> {
    let adapter = adapters().pop();
    if adapter.is_none() {
        assert!(
            std::env::var_os("LONGERON_REQUIRE_GPU").is_none(),
            "there is no GPU adapter"
        );
        // The test harness would swallow `eprintln!`.
        _ = writeln!(std::io::stderr(), "skipped: there is no GPU adapter");
    }
    adapter.map(|adapter| Context::open(adapter).unwrap())
}

/// Feasible at 1/2 everywhere, and bounded. The first row and column are full, so that they are cut
/// into pieces.
fn problem(rng: &mut Rng, rows: usize, cols: usize) -> Lp {
    let mut lp = Lp::default();
    for _ in 0..cols {
        let cost = rng.f64() - 0.4;
        lp.add_col(cost, 0.0, if cost > 0.3 { f64::INFINITY } else { 1.0 });
    }
    for row in 0..rows {
        let members: Vec<_> = (0..cols)
            .filter(|&col| row == 0 || col == 0 || rng.usize(..cols) < 5)
            .collect();
        let terms: Vec<_> = members
            .into_iter()
            .map(|col| (Col::new(col), 4.0 * rng.f64() - 1.0))
            .collect();
        let centre: f64 = terms.iter().map(|term| term.1 / 2.0).sum();
        let sides = [
            (centre, centre),
            (centre - 0.1, f64::INFINITY),
            (f64::NEG_INFINITY, centre + 0.2),
        ];
        let (lower, upper) = rng.choice(sides).unwrap();
        lp.add_row(lower, upper, terms);
    }
    lp
}

fn variants(rng: &mut Rng, count: usize, cols: usize) -> Vec<Variant> {
    let variant = |_| {
        rng.choose_multiple(0..cols, 3)
            .into_iter()
            .map(|col| (Col::new(col), 0.5, 0.6))
            .collect()
    };
    (0..count).map(variant).collect()
}

fn assert_alike(found: &[Estimate], expected: &[Estimate], tolerance: f64) {
    let numbers = |estimate: &Estimate| {
        [
            &estimate.point.primal[..],
            &estimate.point.duals,
            &[estimate.objective, estimate.bound, estimate.error],
        ]
        .concat()
    };
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert_eq!(found.iterations, expected.iterations);
        for (found, expected) in numbers(found).into_iter().zip(numbers(expected)) {
            assert!(
                (found - expected).abs() <= tolerance * (1.0 + expected.abs()),
                "{found} for {expected}"
            );
        }
    }
}

#[test]
fn iterates_agree_with_the_processors() {
    let Some(mut context) = context() else { return };
    let own = Caps {
        work: 1 << 24,
        ..context.caps
    };
    let cases = [
        (1, 90, 5000, own),
        (70, 20, 30, own),
        (5, 150, 200, own),
        // Several bands, several batches, and fewer workgroups than lines.
        (
            5,
            150,
            200,
            Caps {
                buffer: 17_000,
                groups: 2,
                ..own
            },
        ),
        (9, 70, 80, Caps { groups: 4, ..own }),
    ];
    for (seed, (count, rows, cols, caps)) in (0..).zip(cases) {
        context.caps = caps;
        let mut rng = Rng::with_seed(seed);
        let pdhg = Pdhg::new(&problem(&mut rng, rows, cols));
        let variants = variants(&mut rng, count, cols);
        let start = pdhg
            .solve_batch(
                &variants[..1],
                None,
                &Effort {
                    iterations: 3,
                    ..Effort::default()
                },
            )
            .remove(0)
            .point;
        for (precision, iterations, tolerance) in [
            (Precision::Single, 80, 2e-3),
            (Precision::Double, 240, 1e-8),
        ] {
            if precision == Precision::Single || context.adapter.has_f64 {
                let effort = Effort {
                    iterations,
                    ..Effort::default()
                };
                let start = (seed % 2 == 1).then_some(&start);
                let found = OnGpu::new(&context, &pdhg, precision)
                    .unwrap()
                    .solve(&variants, start, &effort)
                    .unwrap();
                assert_alike(
                    &found,
                    &pdhg.solve_batch(&variants, start, &effort),
                    tolerance,
                );
            }
        }
    }
}

#[test]
fn each_lp_ends_by_itself_at_its_optimum_or_the_limit() {
    let Some(context) = context() else { return };
    let mut rng = Rng::with_seed(7);
    let lp = problem(&mut rng, 15, 25);
    let variants = variants(&mut rng, 12, 25);
    let optimum = |variant: &Variant| {
        let mut simplex = Simplex::new(&lp);
        for &(col, lower, upper) in variant.iter() {
            simplex.set_col_bounds(col, lower, upper);
        }
        assert_eq!(simplex.solve(&Limits::default()), Status::Optimal);
        simplex.objective()
    };
    let pdhg = Pdhg::new(&lp);
    let optima = variants.iter().map(optimum).collect::<Vec<_>>();
    let limit = optima.iter().sum::<f64>() / 12.0;
    let effort = Effort {
        tolerance: 1e-4,
        iterations: 20_000,
        limit,
        ..Effort::default()
    };
    let found = OnGpu::new(&context, &pdhg, Precision::Single)
        .unwrap()
        .solve(&variants, None, &effort)
        .unwrap();
    for (found, optimum) in found.iter().zip(optima) {
        assert!(found.iterations < 20_000 && found.bound < optimum + 1e-2);
        assert!(found.bound > limit || (found.objective - optimum).abs() < 1e-2);
    }
    assert!(
        found
            .iter()
            .any(|estimate| estimate.iterations != found[0].iterations)
    );
    assert_eq!(context.usage().batches, 1);
}

#[test]
fn a_lost_or_full_device_leaves_the_work_to_the_processor() {
    let lp = problem(&mut Rng::with_seed(8), 30, 50);
    let solve = |gpu: &Gpu| {
        let start = solve_cold(
            &lp,
            &Plan {
                method: Method::Pdhg,
                device: Some(gpu),
                ..Plan::default()
            },
        )
        .unwrap();
        assert_eq!(start.method, Method::Pdhg);
    };
    let Some((lost, mut small)) = context().zip(context()) else {
        return;
    };
    let lost = Gpu::required(lost);
    let pdhg = Pdhg::new(&lp);
    solve(&lost);
    assert_eq!((lost.failure(), lost.usage().batches), (None, 1));
    let interrupted = || {
        lost.context().unwrap().destroy();
        false
    };
    let effort = Effort {
        iterations: 4000,
        interrupted: &interrupted,
        ..Effort::default()
    };
    assert!(
        lost.load(&pdhg, Purpose::Batches)
            .unwrap()
            .solve(&[Variant::new()], None, &effort)
            .is_none()
    );
    assert!(matches!(lost.failure(), Some(Error::Lost(_))));
    solve(&lost);

    small.caps.buffer = 256;
    let small = Gpu::required(small);
    solve(&small);
    assert_eq!(small.failure(), Some(&Error::TooLarge));
}

#[test]
fn a_software_adapter_is_never_used_unasked() {
    let Some(mut adapter) = context().map(|context| context.adapter) else {
        return;
    };
    let is_software = adapter.kind == Kind::Software;
    let gpu = Gpu::open(Some(&adapter.name), false).unwrap();
    let pdhg = Pdhg::new(&problem(&mut Rng::with_seed(9), 5, 5));
    assert!(
        !is_software || (gpu.load(&pdhg, Purpose::Root).is_none() && gpu.usage().transfers == 0)
    );
    let all = [Kind::Software, Kind::Integrated, Kind::Discrete].map(|kind| {
        adapter.kind = kind;
        adapter.clone()
    });
    assert_eq!(
        [1, 2, 3].map(|count| automatic(&all[..count])),
        [None, Some(1), Some(2)]
    );
    assert!(matches!(
        Gpu::open(Some("no such card"), true),
        Err(Error::NoSuchAdapter(_))
    ));
}
