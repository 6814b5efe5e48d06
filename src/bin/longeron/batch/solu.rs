//! Known answers, in the `.solu` format of MIPLIB: a mark, a model's name and perhaps a value on
//! each line.

use std::collections::HashMap;
use std::path::Path;

use super::models::{read_text, stem, unreadable};
use super::results::{Record, float};
use crate::Failure;

pub const MISMATCH: &str = "mismatch";
/// Such files come from floating-point solvers.
const TOLERANCE: f64 = 1e-6;

#[derive(Clone, Copy)]
enum Known {
    Optimum(f64),
    Feasible,
    Infeasible,
    Unbounded,
}

pub struct Answers(HashMap<String, Known>);

pub fn read(path: &Path) -> Result<Answers, Failure> {
    let mut answers = HashMap::new();
    for (line, number) in read_text(path)?.lines().zip(1..) {
        let wrong = |cause| unreadable(path, format!("line {number}: {cause}"));
        let (name, known) = match line.split_whitespace().collect::<Vec<_>>()[..] {
            [] | ["=unkn=" | "=bestdual=", _, ..] => continue,
            [first, ..] if first.starts_with('#') => continue,
            ["=opt=", name, value] => {
                let value = value.parse().ok().filter(|value: &f64| value.is_finite());
                (
                    name,
                    Known::Optimum(value.ok_or_else(|| wrong("the optimum is not a number"))?),
                )
            }
            ["=best=" | "=feas=", name, ..] => (name, Known::Feasible),
            ["=inf=", name, ..] => (name, Known::Infeasible),
            ["=unbd=", name, ..] => (name, Known::Unbounded),
            _ => {
                return Err(wrong(
                    "expected a line such as `=opt= name 3089` or `=inf= name`",
                ));
            }
        };
        answers.insert(
            stem(name.as_ref()).unwrap_or_else(|| name.to_owned()),
            known,
        );
    }
    Ok(Answers(answers))
}

impl Answers {
    /// `ok` if the result confirms what is known, `mismatch` if it contradicts it, and otherwise
    /// `open`.
    pub fn judge(&self, record: &Record) -> &'static str {
        let Some(&known) = stem(record.file.as_ref()).and_then(|name| self.0.get(&name)) else {
            return "open";
        };
        let ends = record
            .objective
            .as_ref()
            .zip(record.bound.as_ref())
            .map(|(value, bound)| (float(value), float(bound)));
        let agrees = match (known, &*record.status) {
            (Known::Infeasible, status) => matches!(status, "infeasible" | "unknown" | "error"),
            (_, "infeasible") | (Known::Optimum(_), "unbounded") => false,
            (Known::Unbounded, status) => record.bound.is_none() && status != "satisfied",
            (Known::Optimum(optimum), _) => ends.is_none_or(|(value, bound)| {
                let slack = TOLERANCE * optimum.abs().max(1.0);
                value.min(bound) - slack <= optimum && optimum <= value.max(bound) + slack
            }),
            (Known::Feasible, _) => true,
        };
        match (agrees, record.is_solved()) {
            (false, _) => MISMATCH,
            (true, true) => "ok",
            (true, false) => "open",
        }
    }
}
