//! The whole solver against answers found without it: enumeration, vertex enumeration and dynamic
//! programming.
//!
//! Every model comes from a seed, which a failure prints. `LONGERON_TEST_SEED=17` runs that seed
//! alone, and `LONGERON_TEST_SCALE=20` runs twenty times as many.

mod beyond_rows;
mod builder;
mod certificate;
mod damage;
mod devices;
mod explain;
mod generate;
mod harness;
mod holders;
mod integer;
mod language;
mod lasting;
mod medium;
mod mixed;
mod oracle;
mod packing;
mod queries;
mod reducible;
mod repair;
mod resume;
mod rounding;
mod runtime;
mod schedules;
mod scripts;
mod slack;
mod structures;
mod tables;
mod text;
mod theory;
mod timetables;
mod wordings;
