//! `longeron check`.

use std::io::{self, Write};

use longeron::{Established, Quota, Rational, Status, Verdict};
use serde::Serialize;

use crate::arguments::Check;
use crate::{Failure, input};

/// What the file proves, or its faults.
type Finding = Result<Established, Vec<String>>;

/// The verdict for `--json`. The keys that `solve` also has mean the same.
#[derive(Serialize)]
struct Report<'a> {
    valid: bool,
    status: Option<String>,
    objective: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    objectives: Option<Vec<String>>,
    bound: Option<String>,
    faults: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    expected: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    as_expected: Option<bool>,
}

pub fn run(arguments: &Check) -> Result<(), Failure> {
    let finding = examine(arguments)?;
    let expected = arguments.expect.map(Status::from);
    let output = &mut io::stdout().lock();
    crate::written(if arguments.json {
        write_json(output, &finding, expected)
    } else {
        write_text(output, &finding)
    })?;
    let established = finding.map_err(|_| Failure::Invalid)?;
    match expected {
        Some(expected) if !implies(established.status, expected) => {
            let proved = describe(&established);
            crate::note(format!(
                "error: expected `{expected}`, which the file does not prove; its verdict is: {proved}"
            ));
            Err(Failure::Invalid)
        }
        _ => Ok(()),
    }
}

fn examine(arguments: &Check) -> Result<Finding, Failure> {
    let input = &arguments.input;
    let threads = arguments.threads.unwrap_or_else(|| Quota::detect().cores);
    let verdict = match input.is_script() {
        true => input::on_deep_stack(|| {
            input
                .script()
                .map(|script| script.check(&arguments.proof, threads))
        })??,
        false => input::read_now(input)?.check(&arguments.proof, threads),
    };
    Ok(match verdict.map_err(input::failure)? {
        Verdict::Valid(established) => Ok(established),
        Verdict::Invalid(faults) => Err(faults),
        _ => Err(Vec::new()),
    })
}

/// `feasible` asks only for a solution, and `unknown` for nothing.
fn implies(proved: Status, expected: Status) -> bool {
    match expected {
        Status::Unknown => true,
        Status::Feasible => {
            matches!(
                proved,
                Status::Feasible | Status::Optimal | Status::Satisfied | Status::Unbounded
            )
        }
        _ => proved == expected,
    }
}

/// The solution that a ray starts from is only a witness, and its values would read as an answer.
fn objectives(established: &Established) -> &[Rational] {
    if established.status == Status::Unbounded {
        &[]
    } else {
        &established.objectives
    }
}

fn write_text(output: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    match finding {
        Ok(established) => writeln!(output, "valid: {}", describe(established)),
        Err(faults) => writeln!(output, "invalid:\n  {}", faults.join("\n  ")),
    }
}

/// Names no status but the one that is proved, so that a search of the text finds no other.
fn describe(established: &Established) -> String {
    let objectives = objectives(established);
    let values: String = objectives
        .iter()
        .map(|value| format!(", objective {value}"))
        .collect();
    match (established.status, &established.bound) {
        (Status::Unknown, None) => "it proves nothing".to_owned(),
        (Status::Unknown, Some(bound)) => {
            format!("bound {bound} only; whether a solution exists is left open")
        }
        (Status::Unbounded, Some(bound)) => {
            format!("unbounded in a later objective, bound {bound} on the first")
        }
        (Status::Feasible, Some(bound)) if objectives.len() > 1 => {
            format!("feasible{values}, bound {bound} on the first")
        }
        (Status::Feasible, Some(bound)) => format!("feasible{values}, bound {bound}"),
        (status, _) => format!("{status}{values}"),
    }
}

fn write_json(
    output: &mut dyn Write,
    finding: &Finding,
    expected: Option<Status>,
) -> io::Result<()> {
    let established = finding.as_ref().ok();
    let values: Vec<_> = established
        .into_iter()
        .flat_map(objectives)
        .map(Rational::to_string)
        .collect();
    let report = Report {
        valid: established.is_some(),
        status: established.map(|it| it.status.to_string()),
        objective: values.first().cloned(),
        objectives: (values.len() > 1).then_some(values),
        bound: established
            .and_then(|it| it.bound.as_ref())
            .map(Rational::to_string),
        faults: finding.as_ref().err().map_or(&[], Vec::as_slice),
        expected: expected.map(|status| status.to_string()),
        as_expected: expected
            .map(|status| established.is_some_and(|it| implies(it.status, status))),
    };
    serde_json::to_writer(&mut *output, &report)?;
    writeln!(output)
}
