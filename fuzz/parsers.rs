//! Coverage-guided fuzzing of the parser that `LONGERON_PARSER` names. `fuzz/run` drives it.

#![no_main]

#[path = "../tests/parsers/targets.rs"]
#[allow(dead_code)]
mod targets;

// The readers of a batch's files belong to the command line, which is no library.
#[path = "../src/bin/longeron"]
#[allow(dead_code)]
mod program {
    pub mod arguments;
    pub mod output;
    pub mod parameters;
    pub mod progress;
    pub mod sections;
    pub mod table;
    pub mod text;
    pub mod time_unit;
    pub mod values;
    pub mod batch {
        pub mod models;
        pub mod results;
        pub mod solu;
    }
}

use std::path::Path;
use std::sync::LazyLock;

use program::*;
use targets::Targets;

#[allow(dead_code)]
enum Failure {
    Input(String),
    Fault(String),
}

// No reader ends the program or prints, so these are never called.
impl Failure {
    fn exit_code(&self) -> u8 {
        unreachable!()
    }

    fn tell(&self) {
        unreachable!()
    }
}

fn note(_: impl std::fmt::Display) {}

fn written(_: std::io::Result<()>) -> Result<(), Failure> {
    Ok(())
}

static PARSER: LazyLock<String> =
    LazyLock::new(|| std::env::var("LONGERON_PARSER").expect("a parser is named"));
static TARGETS: LazyLock<Targets> =
    LazyLock::new(|| Targets::new(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/stored")));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if *PARSER == "batch" {
        for name in ["run.csv", "run.jsonl"] {
            _ = batch::results::parse(name.as_ref(), bytes);
        }
        _ = batch::solu::read(&TARGETS.file("known.solu", bytes));
    } else {
        TARGETS.run(&PARSER, bytes);
    }
});
