//! Damaged samples of every format: each is read or refused with a cause, and never panics or
//! proves a falsehood.

mod limits;
mod targets;

use std::fs;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use fastrand::Rng;

use targets::{PARSERS, Targets};

const AWKWARD: [&str; 16] = [
    "0",
    "-1",
    "1/0",
    "NaN",
    "1e999999999",
    "18446744073709551615",
    "4294967296",
    "9007199254740993",
    "\"",
    "(",
    ")",
    "\n",
    "\u{e9}",
    "\u{1b}",
    ";",
    "?",
];

fn damage(sample: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut words: Vec<_> = sample
        .split_inclusive(|byte| !byte.is_ascii_alphanumeric())
        .map(<[u8]>::to_vec)
        .collect();
    for _ in 0..rng.usize(1..=2) {
        let at = rng.usize(..words.len());
        let other = words[rng.usize(..words.len())].clone();
        let end = words[at].len().saturating_sub(1);
        match rng.u8(..7) {
            0 => words[at].clear(),
            1 => words[at] = other,
            2 => words.insert(at, other),
            3 => words.truncate(at + 1),
            4 => {
                if let Some(byte) = words[at].first_mut() {
                    *byte ^= 1 << rng.u8(..8);
                }
            }
            _ => _ = words[at].splice(..end, rng.choice(AWKWARD).unwrap().bytes()),
        }
    }
    words.concat()
}

#[test]
fn no_damage_makes_a_parser_panic() {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests");
    let targets = Targets::new(&tests.join("stored"));
    let files = ["stored", "parsers/samples"]
        .into_iter()
        .flat_map(|folder| fs::read_dir(tests.join(folder)).unwrap());
    let files: Vec<_> = files.map(|entry| entry.unwrap().path()).collect();
    for (parser, endings) in PARSERS {
        let mut refusals = 0;
        for file in files.iter().filter(|file| {
            endings
                .iter()
                .any(|end| file.to_str().unwrap().ends_with(end))
        }) {
            let sample = fs::read(file).unwrap();
            for seed in 0..(200_000 / sample.len() as u64).clamp(10, 100) {
                let run = || targets.run(parser, &damage(&sample, &mut Rng::with_seed(seed)));
                let outcome = panic::catch_unwind(AssertUnwindSafe(run));
                refusals += usize::from(
                    !outcome.unwrap_or_else(|_| panic!("{} with seed {seed}", file.display())),
                );
            }
        }
        assert!(refusals > 0, "{parser}");
    }
}
