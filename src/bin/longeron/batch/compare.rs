//! `longeron compare`.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use longeron::printable;
use longeron_files::Claims;

use super::models::unreadable;
use super::results::{Record, is_csv, parse};
use super::{profile, summary};
use crate::arguments::Compare;
use crate::{Failure, claims, output};

fn read(run: &Path, claims: &mut Claims) -> Result<Vec<Record>, Failure> {
    let is_result = |path: &PathBuf| {
        is_csv(path)
            || path
                .extension()
                .is_some_and(|it| it.eq_ignore_ascii_case("jsonl"))
    };
    let files = match fs::read_dir(run) {
        Ok(entries) => entries
            .filter_map(|entry| Some(entry.ok()?.path()))
            .filter(is_result)
            .collect(),
        Err(_) => vec![run.to_owned()],
    };
    let mut records = Vec::new();
    for file in files {
        claims.read(&file, "the results of a run")?;
        records.extend(
            parse(
                &file,
                &fs::read(&file).map_err(|error| unreadable(&file, error))?,
            )?
            .0,
        );
    }
    if records.is_empty() {
        Err(unreadable(run, "it has no results"))
    } else {
        Ok(records)
    }
}

/// Two runs may have had their models in different folders, so a model goes by its file's name if
/// that is unique.
fn by_name(records: &[Record]) -> BTreeMap<&Path, &Record> {
    let named: BTreeMap<_, _> = records
        .iter()
        .filter_map(|it| Some((Path::new(Path::new(&it.file).file_name()?), it)))
        .collect();
    if named.len() == records.len() {
        named
    } else {
        records.iter().map(|it| (Path::new(&it.file), it)).collect()
    }
}

/// The answers are exact, so two that are proved must be equal.
fn contradict([first, second]: [&Record; 2]) -> bool {
    first.is_solved()
        && second.is_solved()
        && (&first.status, &first.objective) != (&second.status, &second.objective)
}

pub fn compare(arguments: &Compare) -> Result<(), Failure> {
    let mut claims = claims::of_streams()?;
    if let Some(path) = &arguments.plot {
        claims.write(path, "the plot")?;
    }
    let first = read(&arguments.first, &mut claims)?;
    let Some(other) = &arguments.second else {
        return crate::written(writeln!(
            io::stdout(),
            "{}",
            summary::describe(&first.iter().collect::<Vec<_>>())
        ));
    };
    let second = read(other, &mut claims)?;
    let names = [&arguments.first, other].map(|path| printable(&path.to_string_lossy()));
    let theirs = by_name(&second);
    let pairs: Vec<_> = by_name(&first)
        .into_iter()
        .filter_map(|(name, own)| Some([own, *theirs.get(name)?]))
        .collect();
    if pairs.is_empty() {
        return Err(Failure::Input(
            "error: the two runs have no model in common".to_owned(),
        ));
    }
    let mut text = String::new();
    for side in 0..2 {
        text += &format!(
            "{}: {}\n",
            names[side],
            summary::describe(&pairs.iter().map(|pair| pair[side]).collect::<Vec<_>>())
        );
    }
    let both: Vec<_> = pairs
        .iter()
        .filter(|pair| pair.iter().all(|it| it.is_solved()))
        .collect();
    let [before, after] = [0, 1]
        .map(|side| summary::mean_seconds(&both.iter().map(|pair| pair[side]).collect::<Vec<_>>()));
    text += &format!(
        "{} solved by both: {before:.2} s and {after:.2} s",
        both.len()
    );
    if before > 0.0 {
        text += &format!(", ratio {:.3}", after / before);
    }
    for pair in pairs.iter().filter(|&&pair| contradict(pair)) {
        text += &format!("\nmismatch: {}", printable(&pair[0].file));
    }
    let mut results = vec![crate::written(writeln!(io::stdout(), "{text}"))];
    if let Some(path) = &arguments.plot {
        results.push(output::replace(path, |file| {
            profile::draw(file, &pairs, &names)
        }));
    }
    if pairs.into_iter().any(contradict) {
        results.push(Err(Failure::Invalid));
    }
    output::conclude(results)
}
