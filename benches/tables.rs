//! Propagation of one membership atom, on tables of growing length.

use std::sync::Arc;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use fastrand::Rng;
use longeron_kernel::theory::{Deduction, Domains, Theory};
use longeron_model::{Index, Membership, Model, Table, VarId, Variable};
use longeron_theories::tables::Tables;

const SPAN: i64 = 1 << 30;

struct Ranges([(f64, f64); 3]);

impl Domains for Ranges {
    fn level(&self) -> usize {
        0
    }

    fn lower(&self, var: VarId) -> f64 {
        self.0[var.index()].0
    }

    fn upper(&self, var: VarId) -> f64 {
        self.0[var.index()].1
    }
}

/// Each call gets a new random box, whose sides are these shares of the columns' ranges.
fn propagation(criterion: &mut Criterion) {
    let mut rng = Rng::with_seed(1);
    let mut group = criterion.benchmark_group("propagation");
    for rows in [10_000, 1_000_000] {
        let columns = (0..3)
            .map(|_| (0..rows).map(|_| rng.i64(0..SPAN)).collect())
            .collect();
        let mut model = Model::default();
        let vars: Vec<_> = (0..3)
            .map(|_| {
                model.variables.push(Variable {
                    upper: None,
                    ..Variable::binary()
                })
            })
            .collect();
        model.memberships.push(Membership {
            table: Arc::new(Table { columns }),
            vars: vars.clone(),
            indicator: None,
            origin: None,
        });
        let theory = Tables::new(&model);
        let mut propagator = theory.propagator().expect("tables propagate");
        for (name, shares) in [
            ("halves", [0.5; 3]),
            ("ten rows by key", [10.0 / f64::from(rows), 1.0, 1.0]),
            ("small square", [0.01, 0.01, 1.0]),
        ] {
            let mut narrow = || {
                let range = |share: f64| {
                    let lower = (rng.f64() * (1.0 - share) * SPAN as f64).floor();
                    (lower, (lower + share * SPAN as f64).floor())
                };
                let ranges = Ranges(shares.map(range));
                propagator.propagate(&ranges, &vars, &mut Vec::new());
                propagator.deduce(&ranges, &mut Deduction::default())
            };
            // The first call sorts the columns.
            narrow();
            group.bench_function(BenchmarkId::new(name, rows), |bench| {
                bench.iter(&mut narrow)
            });
        }
    }
}

criterion_group! {
    name = tables;
    config = Criterion::default().warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_millis(600)).sample_size(30);
    targets = propagation
}
criterion_main!(tables);
