//! Models whose searches are long enough to interrupt or to share. The cluster's tests use them
//! too.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// Five knapsacks over the same items, with profits that follow the weights.
pub fn knapsacks(folder: &Path, items: usize) -> PathBuf {
    let mut rng = fastrand::Rng::with_seed(1);
    let weights = [(); 5].map(|()| (0..items).map(|_| rng.u32(1..1000)).collect::<Vec<_>>());
    let profits: Vec<_> = (0..items)
        .map(|at| weights.iter().map(|row| row[at]).sum::<u32>() + rng.u32(..500))
        .collect();
    let sum = |factors: &[u32]| {
        factors
            .iter()
            .enumerate()
            .map(|(at, it)| format!(" + {it} x{at}"))
            .collect::<String>()
    };
    let rows = weights
        .iter()
        .map(|row| format!("{} <= {}\n", sum(row), row.iter().sum::<u32>() / 2))
        .collect::<String>();
    let names: String = (0..items).map(|at| format!(" x{at}")).collect();
    let path = folder.join(format!("knapsacks{items}.lp"));
    std::fs::write(
        &path,
        format!("max\n{}\nst\n{rows}bin\n{names}\nend\n", sum(&profits)),
    )
    .unwrap();
    path
}

/// The patience only turns a hang into a failure.
pub fn wait_until(mut is_done: impl FnMut() -> bool) {
    let began = Instant::now();
    while !is_done() {
        assert!(
            began.elapsed() < Duration::from_secs(300),
            "it never happened"
        );
        std::thread::sleep(Duration::from_millis(2));
    }
}
