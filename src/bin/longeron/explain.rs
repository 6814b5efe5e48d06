//! `longeron explain`.

use std::cmp::Reverse;
use std::io::{self, BufWriter, Write};
use std::iter::once;
use std::mem::ManuallyDrop;
use std::time::Instant;

use longeron::{Explanation, Options, ReadError, Requirement, Status, Task, printable};
use num_integer::Integer;
use serde_json::{Value, json};

use crate::arguments::Explain;
use crate::table::{self, Align};
use crate::{Failure, claims, input, interrupt};

/// The most tasks whose clashes are spelt out.
const SHOWN_CLASHES: usize = 20;

pub fn run(arguments: &Explain, start: Instant) -> Result<(), Failure> {
    let cancellation = interrupt::cancellation(start, arguments.search.time_limit)?;
    let options = arguments
        .search
        .apply(Options::new().cancellation(cancellation.clone()));
    let explanation = match input::on_deep_stack(|| {
        input::read(
            &arguments.input,
            arguments.input.reader().cancellation(cancellation),
        )
    })? {
        Ok(model) => {
            claims::guard_model(&arguments.input, &model)?;
            for warning in model.warnings().iter() {
                crate::note(warning.render());
            }
            ManuallyDrop::new(model)
                .explain(&options)
                .map_err(input::solve_failure)?
        }
        Err(ReadError::Cancelled) => Explanation::default(),
        Err(error) => return Err(input::failure(error)),
    };
    let mut output = BufWriter::new(io::stdout().lock());
    let written = if arguments.json {
        writeln!(output, "{}", as_json(&explanation))
    } else {
        text(&mut output, &explanation)
    };
    crate::written(written.and_then(|()| output.flush()))
}

fn as_json(explanation: &Explanation) -> Value {
    let task = |task: &Task| json!({"name": task.name, "period": task.period.to_string(), "cost": task.cost.to_string()});
    let requirement = |requirement: &Requirement| {
        let (file, line) = requirement.location.clone().unzip();
        let tasks: Vec<_> = requirement.tasks.iter().map(task).collect();
        json!({"file": file, "line": line, "text": requirement.text, "name": requirement.name, "tasks": tasks})
    };
    let requirements: Vec<_> = explanation.requirements.iter().map(requirement).collect();
    json!({"status": explanation.status.to_string(), "minimal": explanation.is_minimal, "requirements": requirements})
}

fn text(output: &mut dyn Write, explanation: &Explanation) -> io::Result<()> {
    match (explanation.status, explanation.requirements.len()) {
        (Status::Infeasible, 0) => {
            return writeln!(
                output,
                "No solution exists: the declarations alone allow none."
            );
        }
        (Status::Infeasible, 1) => {
            writeln!(output, "No solution exists. This requirement cannot hold:")?
        }
        (Status::Infeasible, count) => writeln!(
            output,
            "No solution exists. These {count} requirements cannot hold together:"
        )?,
        (Status::Unknown, _) => {
            return writeln!(output, "Stopped before finding whether a solution exists.");
        }
        _ => {
            return writeln!(
                output,
                "The model has a solution, so there is nothing to explain."
            );
        }
    }
    for instances in explanation
        .requirements
        .chunk_by(|a, b| a.location.is_some() && (&a.location, &a.text) == (&b.location, &b.text))
    {
        let place = instances[0]
            .location
            .as_ref()
            .map_or("declared".to_owned(), |(file, line)| {
                format!("{file}:{line}")
            });
        let statement = instances[0]
            .text
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        writeln!(output, "\n{}: {}", printable(&place), printable(&statement))?;
        for requirement in instances {
            if !requirement.name.is_empty()
                && (requirement.location.is_some() || statement.is_empty())
            {
                writeln!(output, "  {}", printable(&requirement.name))?;
            }
            tasks(output, &requirement.tasks)?;
        }
    }
    match explanation.is_minimal {
        true => writeln!(
            output,
            "\nThe set is minimal: without any one of these, the rest can hold."
        ),
        false => writeln!(
            output,
            "\nThe search was stopped, so the set may not be minimal. It is the smallest found so far."
        ),
    }
}

fn tasks(output: &mut dyn Write, tasks: &[Task]) -> io::Result<()> {
    if tasks.is_empty() {
        return Ok(());
    }
    let rows = tasks.iter().map(|task| {
        vec![
            task.name.clone(),
            task.period.to_string(),
            task.cost.to_string(),
        ]
    });
    table::write(
        output,
        Align::Right,
        once(["task", "period", "cost"].map(str::to_owned).to_vec()).chain(rows),
    )?;
    let clash = |a: &Task, b: &Task| {
        a.name != b.name && a.cost.min(b.cost) > 0 && a.cost + b.cost > a.period.gcd(&b.period)
    };
    let mut left: Vec<_> = tasks.iter().collect();
    left.sort_by_cached_key(|task| {
        Reverse(tasks.iter().filter(|other| clash(task, other)).count())
    });
    for (at, task) in left.iter().enumerate().take(SHOWN_CLASHES) {
        let others: Vec<_> = left[at..]
            .iter()
            .filter(|other| clash(task, other))
            .map(|other| printable(&other.name))
            .collect();
        if !others.is_empty() {
            writeln!(
                output,
                "  {} cannot share a processor with {}",
                printable(&task.name),
                others.join(", ")
            )?;
        }
    }
    Ok(())
}
