//! `--set` and `longeron parameters`.

use std::io::{self, Write};

use longeron::{Options, Parameter};

use crate::{Failure, arguments};

/// A parameter and a value that it can have.
#[derive(Clone)]
pub struct Assignment {
    pub name: String,
    pub value: String,
}

pub fn assignment(text: &str) -> Result<Assignment, String> {
    let (name, value) = text
        .split_once('=')
        .ok_or("write it as NAME=VALUE, as in symmetry=off")?;
    let name = name.trim();
    let value = value.trim();
    match Options::new().parameter(name, value) {
        Ok(_) => Ok(Assignment {
            name: name.to_owned(),
            value: value.to_owned(),
        }),
        Err(error) => Err(format!("{error}; see `longeron parameters`")),
    }
}

pub fn run(arguments: &arguments::Parameters) -> Result<(), Failure> {
    let parameters = Options::new().parameters();
    let mut stdout = io::stdout().lock();
    let write = if arguments.json {
        write_json
    } else {
        write_table
    };
    crate::written(write(&mut stdout, &parameters).and_then(|()| stdout.flush()))
}

fn write_table(output: &mut dyn Write, parameters: &[Parameter]) -> io::Result<()> {
    let name_width = parameters.iter().map(|it| it.name.len()).max().unwrap_or(0);
    let value_width = parameters
        .iter()
        .map(|it| it.value.len())
        .max()
        .unwrap_or(0);
    for Parameter {
        name, value, help, ..
    } in parameters
    {
        writeln!(output, "{name:name_width$}  {value:value_width$}  {help}")?;
    }
    Ok(())
}

fn write_json(output: &mut dyn Write, parameters: &[Parameter]) -> io::Result<()> {
    let entry = |Parameter {
                     name,
                     value,
                     allowed,
                     help,
                     ..
                 }: &Parameter| serde_json::json!({ "name": name, "default": value, "allowed": allowed, "help": help });
    let entries: Vec<_> = parameters.iter().map(entry).collect();
    writeln!(output, "{}", serde_json::json!({ "parameters": entries }))
}
