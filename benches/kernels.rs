//! The LP kernels, on random covering problems.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use fastrand::Rng;
use longeron_benches::Covering;
use longeron_kernel::exact::BoundProof;
use longeron_lp_kernels::{Checkpoint, Col, Effort, Limits, Pdhg, Simplex, Status, Variant, simd};

fn simplex(criterion: &mut Criterion) {
    let covering = Covering::new(1000, 5000, 4);
    let mut simplex = Simplex::new(&covering.lp());
    assert_eq!(simplex.solve(&Limits::default()), Status::Optimal);
    let mut rng = Rng::with_seed(2);
    let mut saved = Checkpoint::default();
    let duals = simplex.duals().to_vec();
    let fractional: Vec<_> = (0..simplex.cols())
        .filter(|&col| (0.1..0.9).contains(&simplex.primal()[col]))
        .collect();
    let mut group = criterion.benchmark_group("simplex");
    group.bench_function("factorise", |bench| {
        bench.iter(|| simplex.probe_factorise())
    });
    group.bench_function("forward solve", |bench| {
        bench.iter(|| simplex.probe_forward_solve(rng.usize(..5000)))
    });
    group.bench_function("backward solve", |bench| {
        bench.iter(|| simplex.probe_backward_solve(rng.usize(..1000)))
    });
    group.bench_function("pivot row", |bench| {
        bench.iter(|| simplex.probe_pivot_row())
    });
    group.bench_function("ratio test", |bench| {
        bench.iter(|| simplex.probe_ratio_test())
    });
    simplex.checkpoint(&mut saved);
    group.bench_function("five warm iterations", |bench| {
        bench.iter(|| {
            simplex.set_col_bounds(
                Col::new(fractional[rng.usize(..fractional.len())]),
                1.0,
                1.0,
            );
            simplex.solve(&Limits {
                iterations: 5,
                ..Limits::default()
            });
            simplex.restore(&saved);
        })
    });
    let mut proof = BoundProof::new(&covering.model());
    assert!(
        proof
            .prove(&duals)
            .is_some_and(|bound| bound > simplex.objective() - 1e-4)
    );
    group.bench_function("bound proof", |bench| {
        bench.iter(|| proof.prove(black_box(&duals)))
    });
}

/// The scalar loops carry a dependency that the compiler may not reorder, so they stay scalar.
fn vectors(criterion: &mut Criterion) {
    let mut rng = Rng::with_seed(3);
    let [x, y] = [(); 2].map(|()| (0..2048).map(|_| 0.1 + rng.f64()).collect::<Vec<_>>());
    let pairs = || black_box(&x).iter().zip(&y);
    let mut group = criterion.benchmark_group("vectors");
    group.throughput(Throughput::Elements(x.len() as u64));
    group.bench_function("pricing/simd", |bench| {
        bench.iter(|| simd::best_ratio(black_box(&x), &y))
    });
    group.bench_function("pricing/scalar", |bench| {
        bench.iter(|| {
            pairs().enumerate().fold(
                (0.0, 0),
                |best, (at, (x, y))| if *x > best.0 * y { (x / y, at) } else { best },
            )
        })
    });
    group.bench_function("ratio bound/simd", |bench| {
        bench.iter(|| simd::least_ratio(black_box(&x), &y, 1e-7))
    });
    group.bench_function("ratio bound/scalar", |bench| {
        bench.iter(|| {
            pairs()
                .map(|(x, y)| (x + 1e-7) / y)
                .fold(
                    f64::INFINITY,
                    |least, ratio| if ratio < least { ratio } else { least },
                )
        })
    });
    group.bench_function("dot/simd", |bench| {
        bench.iter(|| simd::dot(black_box(&x), &y))
    });
    group.bench_function("dot/scalar", |bench| {
        bench.iter(|| pairs().map(|(x, y)| x * y).sum::<f64>())
    });
}

/// A PDHG iteration is two sparse products.
fn products(criterion: &mut Criterion) {
    const ITERATIONS: u64 = 40;
    let rows = 100_000;
    let cols = 300_000;
    let lp = Covering::new(rows, cols, 10).lp();
    let pdhg = Pdhg::new(&lp);
    let stream = vec![1.0; 1 << 25];
    let effort = Effort {
        iterations: ITERATIONS,
        ..Effort::default()
    };
    let bytes = |width: usize| Throughput::Bytes(ITERATIONS * pdhg.traffic(width, 8));
    let mut group = criterion.benchmark_group("bandwidth");
    group
        .sample_size(10)
        .throughput(Throughput::Bytes(8 * stream.len() as u64));
    group.bench_function("stream", |bench| {
        bench.iter(|| simd::dot(&stream[..1 << 24], black_box(&stream[1 << 24..])))
    });
    group.throughput(bytes(1)).bench_function("pdhg", |bench| {
        bench.iter(|| pdhg.solve_batch(&[Variant::new()], None, &effort))
    });
    group
        .throughput(bytes(8))
        .bench_function("pdhg batch of 8", |bench| {
            bench.iter(|| pdhg.solve_batch(&vec![Variant::new(); 8], None, &effort))
        });
}

criterion_group! {
    name = kernels;
    config = Criterion::default().warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_millis(600)).sample_size(30);
    targets = simplex, vectors, products
}
criterion_main!(kernels);
