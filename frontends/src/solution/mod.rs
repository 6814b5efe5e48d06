//! Solution files: the `.sol` convention of MIPLIB with an extension for maps, and the result that
//! `--json` prints.

mod json;
mod sol;
#[cfg(test)]
mod tests;
mod write;

use std::path::Path;

use longeron_model::{Assignment, Rational};

pub use write::{exact, write, write_infeasible};

use crate::{ReadError, read_text};

const OBJECTIVE: &str = "=obj=";
const INFEASIBLE: &str = "=infeas=";
/// Announces the version of the keywords below.
const EXTENSION: &str = "=longeron=";
const VERSION: &str = "1";
const VALUE: &str = "=value=";
const TEXT: &str = "=text=";
const PLACE: &str = "=place=";
const OFFSET: &str = "=offset=";

/// Reads either format, whatever the file is called. A file that reports no solution is an error.
pub fn read(path: &Path) -> Result<Assignment, ReadError> {
    parse(&read_text(path)?, path)
}

/// Reads decoded text. `path` names it in messages.
pub fn parse(text: &str, path: &Path) -> Result<Assignment, ReadError> {
    Ok(if text.trim_start().starts_with('{') {
        json::parse(text, path)
    } else {
        sol::parse(text, path)
    }?)
}

fn number(text: &str) -> Result<Rational, String> {
    text.parse()
        .map_err(|cause| format!("cannot read the value `{text}`: {cause}"))
}

fn offset(text: &str) -> Result<u64, String> {
    text.parse().map_err(|_| {
        format!("`{text}` is not an offset, which is an integer from 0 to below the period")
    })
}
