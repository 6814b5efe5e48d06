//! Shell completions and man pages, both derived from the flags.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use clap::CommandFactory;

use crate::arguments::Arguments;
use crate::{Failure, output, written};

pub fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "longeron", &mut script);
    written(
        io::stdout()
            .write_all(&script)
            .and_then(|()| io::stdout().flush()),
    )
}

pub fn pages(folder: &Path) -> Result<(), Failure> {
    let result = fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(Arguments::command(), folder));
    result
        .map_err(|error| Failure::Input(format!("error: {}", output::cannot_write(folder, &error))))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn describe(command: &clap::Command, argument: &clap::Arg) -> String {
        let name = argument.get_long().map_or_else(
            || format!("<{}>", argument.get_id()),
            |long| format!("--{long}"),
        );
        let choices: Vec<_> = argument
            .get_possible_values()
            .iter()
            .map(|value| value.get_name().to_owned())
            .collect();
        let parts = [
            Some(format!("{} {name}", command.get_name())),
            argument
                .get_action()
                .takes_values()
                .then(|| format!("takes [{}]", choices.join("|"))),
            argument
                .get_default_values()
                .first()
                .map(|value| format!("default {}", value.display())),
            argument.is_required_set().then(|| "required".to_owned()),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ") + "\n"
    }

    /// A line that leaves the snapshot breaks somebody's script.
    #[test]
    fn the_flags_are_as_their_snapshot() {
        let program = Arguments::command();
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/snapshots/flags.txt");
        let flags = program
            .get_subcommands()
            .flat_map(|it| it.get_arguments().map(move |flag| describe(it, flag)));
        let flags: String = flags.collect();
        if std::env::var_os("LONGERON_UPDATE_SNAPSHOTS").is_some() {
            fs::write(path, &flags).unwrap();
        }
        assert_eq!(flags, fs::read_to_string(path).unwrap());
    }
}
