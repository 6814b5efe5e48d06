//! `longeron check`.

use std::io::{self, Write};

use longeron::{Established, Quota, Status, Verdict};

use crate::arguments::Check;
use crate::{Failure, input};

pub fn run(arguments: &Check) -> Result<(), Failure> {
    let (input, threads) = (&arguments.input, arguments.threads.unwrap_or_else(|| Quota::detect().cores));
    let verdict = match input.is_script() {
        true => input::on_deep_stack(|| input.script().map(|script| script.check(&arguments.proof, threads)))??,
        false => input::read_now(input)?.check(&arguments.proof, threads),
    };
    let (report, result) = match verdict.map_err(input::failure)? {
        Verdict::Valid(established) => (format!("valid: {}", describe(&established)), Ok(())),
        Verdict::Invalid(faults) => (format!("invalid:\n  {}", faults.join("\n  ")), Err(Failure::Invalid)),
        _ => ("invalid".to_owned(), Err(Failure::Invalid)),
    };
    crate::written(writeln!(io::stdout(), "{report}")).and(result)
}

fn describe(established: &Established) -> String {
    let mut facts = vec![match established.status {
        Status::Unknown if established.bound.is_none() => "it claims nothing".to_owned(),
        Status::Unknown => "no solution".to_owned(),
        status => status.to_string(),
    }];
    facts.extend(established.objectives.iter().map(|value| format!("objective {value}")));
    facts.extend(
        established
            .bound
            .iter()
            .filter(|_| established.status != Status::Optimal)
            .map(|bound| format!("bound {bound}")),
    );
    facts.join(", ")
}
