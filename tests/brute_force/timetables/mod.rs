//! `timetable` and its terms, against trying every host and every offset.

mod platform;
mod state;

use std::fmt::Write;
use std::fs::{self, File};
use std::num::NonZeroUsize;
use std::path::Path;

use fastrand::Rng;
use longeron::{
    ExportFormat, Model, Options, Outcome, Rational, Reader, Solution, Start, Status, Verdict,
};
use num_traits::ToPrimitive;

use crate::harness::{PATIENCE, for_seeds, random_switches};
use platform::{Design, Platform, Term};

fn read(text: &str) -> Model {
    let model = Reader::new().read_stream(text.as_bytes(), "model.imt");
    model.unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn options(rng: &mut Rng) -> Options {
    let threads = NonZeroUsize::new(rng.usize(1..=3)).unwrap();
    let mut options = Options::new()
        .threads(threads)
        .seed(rng.u64(..))
        .time_limit(PATIENCE);
    for technique in random_switches(rng) {
        options = options.parameter(technique.name(), "off").unwrap();
    }
    options
}

fn design_of(solution: &Solution) -> Design {
    let map = &solution.allocations()[0];
    let offsets = &map.timings[0].offsets;
    let host = |task: &String| {
        map.hosts
            .iter()
            .position(|host| host.items.contains(task))
            .unwrap()
    };
    Design {
        hosts: offsets.iter().map(|(task, _)| host(task)).collect(),
        offsets: offsets.iter().map(|&(_, offset)| offset as i64).collect(),
        x: solution.value("x").unwrap().to_i64().unwrap(),
    }
}

fn write_design(design: &Design, path: &Path) {
    let entries = |entry: &dyn Fn(usize) -> String| {
        let all = (0..design.hosts.len()).map(|task| format!("\"t{task}\":\"{}\"", entry(task)));
        all.collect::<Vec<_>>().join(",")
    };
    let mut text = format!(r#"{{"status":"feasible","values":{{"x":"{}"}},"#, design.x);
    write!(
        text,
        r#""maps":{{"m":{{{}}}}},"#,
        entries(&|task| format!("h{}", design.hosts[task]))
    )
    .unwrap();
    write!(
        text,
        r#""offsets":{{"t":{{{}}}}}}}"#,
        entries(&|task| design.offsets[task].to_string())
    )
    .unwrap();
    fs::write(path, text).unwrap();
}

fn objectives(platform: &Platform, design: &Design) -> Vec<Rational> {
    let values = platform
        .objectives
        .iter()
        .map(|(_, term)| platform.value(term, design));
    values
        .map(|value| Rational::from_integer(value.into()))
        .collect()
}

fn expected(platform: &Platform, solutions: &[Design]) -> (Status, Vec<Rational>) {
    match solutions.iter().min_by_key(|design| platform.score(design)) {
        None => (Status::Infeasible, Vec::new()),
        Some(_) if platform.objectives.is_empty() => (Status::Satisfied, Vec::new()),
        Some(best) => (Status::Optimal, objectives(platform, best)),
    }
}

fn answer(outcome: &Outcome) -> (Status, Vec<Rational>) {
    let objectives = outcome.solution.iter().flat_map(Solution::objectives);
    (outcome.status, objectives.cloned().collect())
}

/// The design, and all that the solution says about it.
fn verify(platform: &Platform, solution: &Solution) {
    let design = design_of(solution);
    assert!(platform.admits(&design), "{design:?}");
    assert_eq!(solution.objectives(), objectives(platform, &design));
    let map = &solution.allocations()[0];
    let position = |name: &str| name[1..].parse::<usize>().unwrap();
    for slot in map
        .hosts
        .iter()
        .flat_map(|host| &host.timetables)
        .flat_map(|it| &it.slots)
    {
        let task = position(&slot.item);
        assert_eq!(slot.cost as i64, platform.cost(task, &design));
        assert_eq!(
            slot.spare,
            (slot.cost > 0).then(|| platform.spare(task, &design) as u64)
        );
        let window = slot.window.unwrap_or_default();
        assert!(
            window.release <= slot.offset
                && window
                    .deadline
                    .is_none_or(|end| slot.offset + slot.cost <= end)
        );
    }
    for chain in &map.timings[0].chains {
        let tasks = chain
            .stages
            .iter()
            .map(|stage| position(&stage.slot.item))
            .collect();
        let delay = chain
            .stages
            .iter()
            .map(|stage| stage.delay)
            .find(|&delay| delay != 0);
        let latency = platform.value(&Term::Latency(tasks, delay.unwrap_or(0), false), &design);
        assert_eq!(chain.latency.to_i64(), Some(latency));
    }
}

fn compare(platform: &Platform, model: &Model, rng: &mut Rng) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    let check = || model.check(&path, NonZeroUsize::MIN).unwrap();
    let solutions = platform.solutions();
    let expected = expected(platform, &solutions);

    write_design(&platform.draw_design(rng), &path);
    let started = options(rng).start(Start::read(&path).unwrap());
    let mut last = None;
    let verified = options(rng).verify(true);
    for options in [
        options(rng),
        started,
        verified,
        options(rng).certificate(&path),
    ] {
        let outcome = model.solve(&options).unwrap();
        assert_eq!(answer(&outcome), expected, "{options:?}");
        if let Some(solution) = &outcome.solution {
            verify(platform, solution);
            last = Some(outcome);
        }
    }
    match check() {
        Verdict::Valid(proved) => assert_eq!((proved.status, proved.objectives), expected),
        verdict => panic!("the certificate is refused: {verdict:?}"),
    }
    if let Some(outcome) = last {
        model
            .write_solution(&outcome, File::create(&path).unwrap())
            .unwrap();
        assert!(matches!(check(), Verdict::Valid(_)), "{:?}", check());
    }

    let mut samples: Vec<_> = (0..4).map(|_| platform.draw_design(rng)).collect();
    for _ in 0..3 {
        if let Some(right) = rng.choice(&solutions) {
            let mut close = right.clone();
            let task = rng.usize(..platform.tasks.len());
            close.offsets[task] = (close.offsets[task] + 1) % platform.tasks[task].period;
            samples.extend([right.clone(), close]);
        }
    }
    for design in samples {
        write_design(&design, &path);
        let established = match check() {
            Verdict::Valid(established) => Some(established.objectives),
            _ => None,
        };
        assert_eq!(
            established,
            platform
                .admits(&design)
                .then(|| objectives(platform, &design)),
            "{design:?}"
        );
    }
}

/// Runs a test on a platform and its text, which a failure prints.
fn for_platforms(count: u64, test: impl Fn(&Platform, &str, &mut Rng)) {
    struct Shown<'a>(&'a str);
    impl Drop for Shown<'_> {
        fn drop(&mut self) {
            if std::thread::panicking() {
                eprintln!("{}", self.0);
            }
        }
    }
    for_seeds(count, |rng| {
        let platform = Platform::draw(rng);
        let text = state::text(&platform, rng);
        let _shown = Shown(&text);
        test(&platform, &text, rng);
    });
}

#[test]
fn the_language_agrees_with_enumeration() {
    for_platforms(120, |platform, text, rng| {
        compare(platform, &read(text), rng)
    });
}

#[test]
fn the_builder_agrees_with_enumeration() {
    for_platforms(50, |platform, _, rng| {
        compare(platform, &state::build(platform), rng)
    });
}

#[test]
fn an_exported_model_has_the_same_optimum() {
    for_platforms(50, |platform, text, rng| {
        if platform.objectives.len() > 1 {
            return;
        }
        let mut exported = Vec::new();
        read(text).export(ExportFormat::Lp, &mut exported).unwrap();
        let model = Reader::new()
            .read_stream(&exported[..], "model.lp")
            .unwrap();
        let outcome = model.solve(&options(rng)).unwrap();
        let (status, optimum) = expected(platform, &platform.solutions());
        assert_eq!(
            outcome.status == Status::Infeasible,
            status == Status::Infeasible
        );
        assert!(
            optimum.is_empty() || answer(&outcome) == (status, optimum),
            "{:?}",
            answer(&outcome)
        );
    });
}

#[test]
fn a_start_changes_as_little_as_it_must() {
    for_platforms(80, |platform, text, rng| {
        let solutions = platform.solutions();
        if !platform.objectives.is_empty() || solutions.is_empty() {
            return;
        }
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("start.json");
        let start = platform.draw_design(rng);
        write_design(&start, &path);
        let changes = |design: &Design| {
            let moved = design
                .hosts
                .iter()
                .zip(&start.hosts)
                .filter(|(a, b)| a != b);
            let shifted = design
                .offsets
                .iter()
                .zip(&start.offsets)
                .filter(|(a, b)| a != b);
            moved.count() + shifted.count()
        };
        let options = Options::new()
            .threads(NonZeroUsize::MIN)
            .deterministic(true);
        let outcome = read(text)
            .solve(&options.start(Start::read(&path).unwrap()))
            .unwrap();
        let found = design_of(&outcome.solution.unwrap());
        assert_eq!(Some(changes(&found)), solutions.iter().map(changes).min());
    });
}

#[test]
fn an_infeasible_platform_has_an_explanation() {
    for_platforms(80, |platform, text, rng| {
        if platform.solutions().is_empty() {
            let explanation = read(text).explain(&options(rng)).unwrap();
            assert!(
                explanation.is_minimal && !explanation.requirements.is_empty(),
                "{explanation:?}"
            );
        }
    });
}
