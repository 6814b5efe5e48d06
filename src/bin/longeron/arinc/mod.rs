//! `--arinc653`: a folder with one module for each processor that runs something.
//!
//! An earlier design's timetable must not pass for this one's. So the file of a host that has
//! become empty is removed, if its checksum shows that nobody has worked on it, and every other
//! module that this run did not write is named in a warning.

mod module;

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use longeron::{Outcome, Solution, printable};
use longeron_files::is_same_file;
use xxhash_rust::xxh3::xxh3_64;

use crate::time_unit::TimeUnit;
use crate::{Failure, output};
use module::Module;

/// In characters, which keeps it within 255 bytes.
const MAX_FILE_NAME: usize = 50;
/// How far into a file its root element is looked for.
const MAX_PROLOGUE: u64 = 1 << 16;

/// Makes the folder before the search, so that a bad path costs none.
pub fn prepare(folder: &Path, has_unit: bool) -> Result<(), Failure> {
    if !has_unit {
        crate::note(
            "warning: periods and costs are taken to be microseconds; state their unit with --time-unit",
        );
    }
    let made = fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
    made.map(drop)
        .map_err(|error| Failure::Input(format!("error: {}", output::cannot_write(folder, &error))))
}

/// One for each pair of a map and a host. They lie within the folder, and differ even where case
/// does not count.
pub fn file_names(hosts: &[(&str, &str)]) -> Vec<String> {
    let has_several_maps = hosts.iter().any(|(map, _)| *map != hosts[0].0);
    let mut taken = HashSet::new();
    let mut names = Vec::new();
    for (map, host) in hosts {
        let stem = if has_several_maps {
            format!("{map}-{host}")
        } else {
            (*host).to_owned()
        };
        let safe = |character: char| {
            if character.is_alphanumeric() || character == '-' {
                character
            } else {
                '_'
            }
        };
        let stem: String = stem.chars().take(MAX_FILE_NAME).map(safe).collect();
        let mut name = if stem.is_empty() {
            "~1.xml".to_owned()
        } else {
            format!("{stem}.xml")
        };
        let mut copy = 1;
        while !taken.insert(name.to_lowercase()) {
            copy += 1;
            name = format!("{stem}~{copy}.xml");
        }
        names.push(name);
    }
    names
}

/// Writes nothing unless every module is within the limit on windows. A failure to write one does
/// not stop the others.
pub fn write(folder: &Path, outcome: &Outcome, unit: &TimeUnit) -> Result<(), Failure> {
    let mut written = Vec::new();
    let result = write_modules(folder, outcome, unit, &mut written);
    warn_of_others(folder, &written);
    result
}

fn write_modules(
    folder: &Path,
    outcome: &Outcome,
    unit: &TimeUnit,
    written: &mut Vec<PathBuf>,
) -> Result<(), Failure> {
    let mut hosts = Vec::new();
    let mut modules = Vec::new();
    for map in outcome
        .solution
        .as_ref()
        .map_or(&[][..], Solution::allocations)
    {
        for host in &map.hosts {
            for timetable in &host.timetables {
                hosts.push((&*map.name, &*host.name));
                modules.push(Module::new(&host.name, timetable)?);
            }
        }
    }
    if modules.is_empty() {
        crate::note("warning: there is no timetable to write as ARINC 653");
    }
    let mut results = Vec::new();
    for (position, name) in file_names(&hosts).into_iter().enumerate() {
        let path = folder.join(&name);
        let Some(module) = &modules[position] else {
            remove_if_untouched(&path);
            continue;
        };
        if name.contains('~') {
            let is_repeated = hosts[..position].contains(&hosts[position]);
            let cause = if is_repeated {
                "has more than one `sched` or `timetable`"
            } else {
                "has no file name to itself"
            };
            let host = printable(hosts[position].1);
            crate::note(format_args!(
                "warning: `{host}` {cause}, so a timetable of it goes to {}",
                output::shown(&path)
            ));
        }
        let result = output::replace(&path, |file| {
            let text = module.to_xml(unit)?;
            file.write_all(&text)?;
            file.write_all(seal(&text).as_bytes())
        });
        if result.is_ok() {
            written.push(path);
        }
        results.push(result);
    }
    output::conclude(results)
}

/// A file's last line, which tells whether the rest is as it was written.
fn seal(text: &[u8]) -> String {
    format!(
        "<!-- Checksum as written by Longeron: {:016x} -->\n",
        xxh3_64(text)
    )
}

fn remove_if_untouched(path: &Path) {
    if !path
        .symlink_metadata()
        .is_ok_and(|metadata| metadata.is_file())
    {
        return;
    }
    let bytes = fs::read(path).unwrap_or_default();
    let (text, last_line) = bytes.split_at(bytes.len().saturating_sub(seal(&[]).len()));
    if last_line == seal(text).as_bytes() {
        // If it stays, it gets a warning like any other.
        let _ = fs::remove_file(path);
    }
}

fn is_module(path: &Path) -> bool {
    let mut start = Vec::new();
    let is_xml = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("xml"))
        && path.is_file();
    if !is_xml
        || File::open(path)
            .and_then(|file| file.take(MAX_PROLOGUE).read_to_end(&mut start))
            .is_err()
    {
        return false;
    }
    // An editor may have saved it as UTF-16.
    start.retain(|&byte| byte != 0);
    String::from_utf8_lossy(&start).contains(module::ROOT)
}

fn warn_of_others(folder: &Path, written: &[PathBuf]) {
    let names: HashSet<_> = written.iter().collect();
    let mut others: Vec<_> = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .collect();
    others.retain(|path| !names.contains(path) && is_module(path));
    // The file system may ignore case.
    others.retain(|path| !written.iter().any(|own| is_same_file(own, path)));
    others.sort();
    for path in others {
        let path = output::shown(&path);
        crate::note(format_args!(
            "warning: {path} is a module that this run did not write; remove it if it is out of date"
        ));
    }
}
