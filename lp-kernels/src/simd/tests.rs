use super::*;

/// Runs `test` on three vectors of every length up to several blocks. Eighths keep the arithmetic
/// exact.
fn for_vectors(test: impl Fn(&[f64], &[f64], &[f64])) {
    let mut rng = fastrand::Rng::with_seed(0);
    for len in 0..300 {
        let mut vector = |least: i32| {
            (0..len)
                .map(|_| f64::from(rng.i32(least..200)) / 8.0)
                .collect::<Vec<_>>()
        };
        test(&vector(-200), &vector(-200), &vector(1));
    }
}

#[test]
fn reductions_match_scalar_loops() {
    for_vectors(|x, y, positive| {
        let products = || x.iter().zip(y).map(|(x, y)| x * y);
        assert_eq!(dot(x, y), products().sum::<f64>());
        assert_eq!(least_product(x, y), products().fold(0.0, f64::min));
        let ratios = x.iter().zip(positive).map(|(x, rate)| (x + 0.5) / rate);
        assert_eq!(
            least_ratio(x, positive, 0.5),
            ratios.fold(f64::INFINITY, f64::min)
        );
    });
}

#[test]
fn searches_match_scalar_loops() {
    for_vectors(|x, y, positive| {
        let merits: Vec<f64> = x.iter().map(|x| (x - 20.0).max(0.0)).collect();
        let best = (0..x.len())
            .map(|i| merits[i] / positive[i])
            .filter(|&ratio| ratio > 0.0)
            .reduce(f64::max);
        assert_eq!(
            best_ratio(&merits, positive).map(|i| merits[i] / positive[i]),
            best
        );
        let mut selected = vec![0; x.len()];
        let count = select(&mut selected, -1.0, x, y, 3.0);
        let expected: Vec<u32> = (0..x.len())
            .filter(|&i| -x[i] * y[i] > 3.0)
            .map(|i| i as u32)
            .collect();
        assert_eq!(selected[..count], expected);
    });
}

#[test]
fn updates_match_scalar_loops() {
    for_vectors(|x, y, positive| {
        let compare = |kernel: &dyn Fn(&mut [f64]), scalar: &dyn Fn(usize) -> f64| {
            let mut out = positive.to_vec();
            kernel(&mut out);
            assert_eq!(out, (0..x.len()).map(scalar).collect::<Vec<_>>());
        };
        compare(&|out| add_scaled(out, 3.0, x), &|i| {
            positive[i] + 3.0 * x[i]
        });
        compare(&|out| multiply(out, 3.0, x, y), &|i| 3.0 * x[i] * y[i]);
        compare(&|out| devex_weights(out, x, 0.25), &|i| {
            positive[i].max(0.25 * x[i] * x[i])
        });
        let weight = |i: usize| (positive[i] + 2.0 * x[i] * x[i] - 4.0 * x[i] * y[i]).max(1e-4);
        compare(&|out| edge_weights(out, x, y, 2.0, -4.0), &weight);
        let squared_beyond = |distance: f64| {
            if distance > 1.0 {
                distance * distance
            } else {
                0.0
            }
        };
        compare(&|out| violations(out, x, y, positive, 1.0), &|i| {
            squared_beyond((y[i] - x[i]).max(x[i] - positive[i]))
        });
        let signs: Vec<f64> = y.iter().map(|y| y.signum()).collect();
        compare(&|out| dual_violations(out, &signs, x, 1.0), &|i| {
            squared_beyond(-signs[i] * x[i])
        });
    });
}
