//! Which models a batch has. Their order depends only on the names, so every shard sees the same
//! one.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use longeron::printable;

use crate::Failure;
use crate::arguments::Batch;

const EXTENSIONS: [&str; 5] = ["imt", "mps", "lp", "opb", "smt2"];

pub fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Failure {
    Failure::Input(format!(
        "error: {}: {cause}",
        printable(&path.to_string_lossy())
    ))
}

/// UTF-8, or UTF-16 with a byte-order mark, with any line ending.
pub fn read_text(path: &Path) -> Result<String, Failure> {
    let bytes = fs::read(path).map_err(|error| unreadable(path, error))?;
    match encoding_rs::UTF_8.decode(&bytes) {
        (text, _, false) if !text.contains('\0') => {
            Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
        }
        _ => Err(unreadable(
            path,
            "it is neither UTF-8 nor UTF-16 with a byte-order mark",
        )),
    }
}

/// The name without its folder and extensions, if the extension is a model's.
pub fn stem(file: &Path) -> Option<String> {
    let name = file.file_name()?.to_string_lossy();
    let plain = name
        .rsplit_once('.')
        .filter(|(_, last)| last.eq_ignore_ascii_case("gz"))
        .map_or(&*name, |parts| parts.0);
    let (stem, extension) = plain.rsplit_once('.')?;
    EXTENSIONS
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
        .then(|| stem.to_owned())
}

/// Links to folders are not followed, since they may form a circle. Hidden files are not models.
fn search(folder: &Path, models: &mut Vec<PathBuf>) -> io::Result<()> {
    let mut entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
    entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        if entry.file_type()?.is_dir() {
            search(&entry.path(), models)?;
        } else if stem(&entry.path()).is_some() {
            models.push(entry.path());
        }
    }
    Ok(())
}

fn listed(list: &Path) -> Result<Vec<PathBuf>, Failure> {
    let text = read_text(list)?;
    let lines = text
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with('#'));
    Ok(lines
        .map(|line| list.parent().unwrap_or(Path::new("")).join(line))
        .collect())
}

/// Those of all shards.
pub fn collect(arguments: &Batch) -> Result<Vec<PathBuf>, Failure> {
    let mut models = Vec::new();
    let listed = arguments.list.as_deref().map(listed).transpose()?;
    for path in arguments.files.iter().chain(listed.iter().flatten()) {
        if path.is_dir() {
            search(path, &mut models).map_err(|error| unreadable(path, error))?;
        } else {
            models.push(path.clone());
        }
    }
    if models.is_empty() {
        return Err(Failure::Input("error: no models were found".to_owned()));
    }
    let mut seen = HashSet::new();
    models.retain(|model| seen.insert(model.clone()));
    Ok(models)
}
