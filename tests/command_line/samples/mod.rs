//! The samples of the README, the manual and `solve --help` run as they are printed.
//!
//! Each page has a temporary folder with a copy of `examples/`. Its fenced blocks are taken in
//! order, so one may use the files that an earlier one wrote.
//!
//! | Fence | What is done |
//! |---|---|
//! | `sh` | Each line is run, and must succeed |
//! | `console` | Each `$ ` line is run, and must print the lines below it, as [`transcript`] compares them |
//! | `imt` | The model must be solved without an error |
//! | Any, with `title="FILE"` | It is saved as that file. If the file exists, the two must be equal |
//! | Any, with `needs="cargo"`, `"cluster"` or `"gpu"` | Nothing |
//! | `rust` | Nothing here, but `src/lib.rs` must include the page as a doctest |
//! | `text`, `toml` | Nothing: it shows a syntax |

mod markdown;
mod shell;
mod transcript;

use std::fs;
use std::path::{Path, PathBuf};

use crate::{answer, feed, spawn};
use markdown::Block;
use shell::Shell;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Their commands build, test and measure Longeron itself, and their code is part of its crates.
const DEVELOPERS_PAGES: [&str; 3] = ["architecture.md", "development.md", "performance.md"];

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(Path::new(ROOT).join("docs")).unwrap();
    let mut pages: Vec<_> = docs
        .map(|entry| Path::new("docs").join(entry.unwrap().file_name()))
        .filter(|page| page.extension().is_some_and(|it| it == "md"))
        .filter(|page| !DEVELOPERS_PAGES.iter().any(|name| page.ends_with(name)))
        .collect();
    pages.push("README.md".into());
    pages
}

fn run_block(shell: &mut Shell, page: &Path, block: &Block) -> Result<(), String> {
    match block.attribute("needs") {
        Some("cargo" | "cluster" | "gpu") => return Ok(()),
        Some(other) => return Err(format!("`{other}` is no reason to skip a sample")),
        None => {}
    }
    let title = block.attribute("title");
    if let Some(name) = title {
        shell.save(name, &block.text)?;
    }
    match block.language() {
        "sh" => block.text.lines().try_for_each(|line| shell.succeed(line)),
        "console" => transcript::replay(shell, &block.text),
        "imt" => {
            let name = format!("sample-{}.imt", block.line);
            shell.save(&name, &block.text)?;
            shell.succeed(&format!("longeron solve {name}"))
        }
        "rust" => require_doctest(page),
        "text" | "toml" => Ok(()),
        _ if title.is_some() => Ok(()),
        other => Err(format!("nothing runs a block of the language `{other}`")),
    }
}

fn require_doctest(page: &Path) -> Result<(), String> {
    let name = page.file_name().unwrap().display();
    if include_str!("../../../src/lib.rs").contains(&format!("{name}\")]")) {
        Ok(())
    } else {
        Err("src/lib.rs does not include this page as a doctest".to_owned())
    }
}

#[test]
fn every_sample_in_the_manual_runs_as_printed() {
    let mut faults = Vec::new();
    let mut commands = 0;
    for page in pages() {
        let mut shell = Shell::new();
        let text = fs::read_to_string(Path::new(ROOT).join(&page)).unwrap();
        for block in markdown::blocks(&text) {
            if let Err(fault) = run_block(&mut shell, &page, &block) {
                faults.push(format!("{}:{}: {fault}", page.display(), block.line));
            }
        }
        commands += shell.commands_run();
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    assert!(commands >= 50, "only {commands} commands were found");
}

#[test]
fn the_help_groups_its_flags_and_its_examples_run() {
    let help = answer(feed(spawn(&["solve", "--help"]), ""));
    let (flags, examples) = help.split_once("\nExamples:\n").unwrap();
    let ungrouped = flags.split("\n\n").find(|it| it.starts_with("Options:"));
    let ungrouped: Vec<_> = ungrouped.unwrap().lines().skip(1).collect();
    assert_eq!(ungrouped.len(), 2, "only --format and --help: {help}");

    let mut shell = Shell::new();
    shell.succeed("cd examples/tutorial").unwrap();
    for line in examples.lines().map(str::trim) {
        if line.starts_with("longeron ") {
            shell.succeed(line).unwrap();
        }
    }
    assert!(shell.commands_run() >= 4, "{help}");
}
