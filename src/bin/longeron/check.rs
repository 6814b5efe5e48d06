//! `longeron check`.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::thread;

use longeron::{Established, Status, Verdict};

use crate::arguments::Check;
use crate::{Failure, input};

pub fn run(arguments: &Check) -> Result<(), Failure> {
    let model = input::read_now(&arguments.input)?;
    let threads = arguments.threads.or_else(|| thread::available_parallelism().ok()).unwrap_or(NonZeroUsize::MIN);
    let (report, result) = match model.check(&arguments.proof, threads).map_err(input::failure)? {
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
