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
use longeron_kernel::theory::{Effort, Lemma, Propagator, Theory, Verdict};
use longeron_model::{
    Evidence, IndexVec, Model, Rational, Reason, ScheduleWitness, VarId, Witness,
};
use longeron_solver::{Settings, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Without {
    Nothing,
    Cliques,
    Utilisation,
    Windows,
    Covers,
    Separation,
    Propagation,
}

struct Weakened<'a>(Box<dyn Theory + 'a>, Without);

impl Weakened<'_> {
    fn kept(&self, mut lemmas: Vec<Lemma>) -> Vec<Lemma> {
        let kind = |witness: &ScheduleWitness| match witness.inequality.reason {
            Reason::Clique => Without::Cliques,
            Reason::Window { length: 0 } => Without::Utilisation,
            Reason::Window { .. } => Without::Windows,
            Reason::Cover { .. } => Without::Covers,
        };
        lemmas.retain(|lemma| !matches!(&lemma.witness, Witness::Schedule(witness) if kind(witness) == self.1));
        lemmas
    }
}

impl Theory for Weakened<'_> {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn atom(&self) -> Option<longeron_model::AtomId> {
        self.0.atom()
    }

    fn own_variables(&self) -> &[VarId] {
        self.0.own_variables()
    }

    fn check(
        &self,
        values: &IndexVec<VarId, Rational>,
        hint: Option<&Evidence>,
        effort: Effort<'_>,
    ) -> Verdict {
        self.0.check(values, hint, effort)
    }

    fn initial_lemmas(&self, stop: &Stop) -> Vec<Lemma> {
        self.kept(self.0.initial_lemmas(stop))
    }

    fn separate(&self, point: &IndexVec<VarId, f64>, effort: Effort<'_>) -> Vec<Lemma> {
        if self.1 == Without::Separation {
            Vec::new()
        } else {
            self.kept(self.0.separate(point, effort))
        }
    }

    fn structure(&self) -> Option<Vec<Vec<(VarId, u64)>>> {
        self.0.structure()
    }

    fn propagator(&self) -> Option<Box<dyn Propagator + '_>> {
        self.0
            .propagator()
            .filter(|_| self.1 != Without::Propagation)
    }
}

/// The time to a proof.
fn solve(model: &Model, without: Without, improves: bool, limit: Duration) -> Option<Duration> {
    let (mut plugins, start) = (longeron_theories::plugins(model), Instant::now());
    plugins.theories = plugins
        .theories
        .into_iter()
        .map(|theory| Box::new(Weakened(theory, without)) as _)
        .collect();
    plugins.local_searches.retain(|_| improves);
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let settings = Settings {
        threads,
        stop: Stop::default().child(start.checked_add(limit)),
        ..Settings::default()
    };
    let status = longeron_solver::solve(model, &plugins, &settings, &mut |_| {}).status;
    (!matches!(status, Status::Feasible | Status::Unknown)).then(|| start.elapsed())
}

fn main() -> Result<(), Box<dyn Error>> {
    use Without::*;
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
    println!("| Without | With improvers | Without improvers |\n|---|---|---|");
    for without in [
        Nothing,
        Cliques,
        Utilisation,
        Windows,
        Covers,
        Separation,
        Propagation,
    ] {
        let [with_improvers, alone] = [true, false].map(|improves| {
            let times: Vec<_> = models
                .iter()
                .map(|model| solve(model, without, improves, limit))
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
        println!("| {without:?} | {with_improvers} | {alone} |");
    }
    Ok(())
}
