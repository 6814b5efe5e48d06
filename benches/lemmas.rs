//! What each kind of scheduling lemma gains: solves models with all of them, and then without each
//! in turn. It does so with the local searches and without, since a design that they find can make
//! every lemma needless.
//!
//! ```sh
//! cargo run --release -p longeron-benches --bin lemmas -- SECONDS MODEL...
//! ```
//!
//! A full assignment is always refuted by whichever lemma applies, since the answer depends on
//! that. What is left out is a kind's use up front and at fractional points.

use std::error::Error;
use std::path::Path;
use std::time::{Duration, Instant};

use longeron_kernel::Stop;
use longeron_model::Model;
use longeron_solver::{Settings, Status};
use longeron_techniques::{Parameters, Technique};

const MEASURED: [Technique; 6] = [
    Technique::SchedulingCliques,
    Technique::SchedulingUtilisation,
    Technique::SchedulingWindows,
    Technique::SchedulingCovers,
    Technique::TheoryCuts,
    Technique::SchedulingPropagation,
];

/// The time to a proof.
fn solve(model: &Model, parameters: Parameters, limit: Duration) -> Option<Duration> {
    let plugins = longeron_theories::plugins(model, &parameters);
    let start = Instant::now();
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let settings = Settings {
        threads,
        parameters,
        stop: Stop::default().child(start.checked_add(limit)),
        ..Settings::default()
    };
    let status = longeron_solver::solve(model, &plugins, &settings, &mut |_| {}).status;
    (!matches!(status, Status::Feasible | Status::Unknown)).then(|| start.elapsed())
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let limit = Duration::try_from_secs_f64(
        arguments
            .next()
            .ok_or("usage: lemmas SECONDS MODEL...")?
            .parse()?,
    )?;
    let read = |file: String| {
        longeron_frontends::read_file(Path::new(&file), &|| false).map(|loaded| loaded.model)
    };
    let models = arguments.map(read).collect::<Result<Vec<_>, _>>()?;
    println!(
        "Models proved of {}, and the geometric mean of the times, shifted by 1 s\n",
        models.len()
    );
    println!("| Without | With local search | Without it |\n|---|---|---|");
    for without in std::iter::once(None).chain(MEASURED.map(Some)) {
        let [with_local_search, alone] = [true, false].map(|searches_locally| {
            let mut parameters = Parameters::default().without(without.as_slice());
            parameters.switch(Technique::LocalSearch, searches_locally);
            let times: Vec<_> = models
                .iter()
                .map(|model| solve(model, parameters, limit))
                .collect();
            let logs: f64 = times
                .iter()
                .map(|time| time.unwrap_or(limit).as_secs_f64().ln_1p())
                .sum();
            format!(
                "{}, {:.2} s",
                times.iter().flatten().count(),
                (logs / times.len() as f64).exp_m1()
            )
        });
        let name = without.map_or("nothing", Technique::name);
        println!("| {name} | {with_local_search} | {alone} |");
    }
    Ok(())
}
