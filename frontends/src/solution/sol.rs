//! Reads `.sol` files. A line's last word is its value, so a name may hold spaces.

use std::collections::BTreeMap;
use std::path::Path;

use longeron_model::Assignment;

use super::{
    EXTENSION, INFEASIBLE, OBJECTIVE, OFFSET, PLACE, TEXT, VALUE, VERSION, number, offset,
};
use crate::Diagnostic;

pub(super) fn parse(text: &str, path: &Path) -> Result<Assignment, Diagnostic> {
    let mut reader = Reader::default();
    let mut start = 0;
    for line in text.split_inclusive('\n') {
        let span = start..start + line.len();
        start = span.end;
        let line = line.trim();
        if !line.is_empty() && !line.starts_with('#') {
            reader
                .line(line)
                .map_err(|cause| Diagnostic::at(path.display(), text, span, cause))?;
        }
    }
    if reader.assignment == Assignment::default() {
        return Err(Diagnostic::in_file(path.display(), "holds no solution"));
    }
    Ok(reader.assignment)
}

#[derive(Default)]
struct Reader {
    assignment: Assignment,
    is_extended: bool,
}

impl Reader {
    fn line(&mut self, line: &str) -> Result<(), String> {
        let Assignment {
            objectives,
            values,
            texts,
            hosts,
            offsets,
        } = &mut self.assignment;
        let (keyword, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let mut rest = rest.trim_start();
        match keyword {
            OBJECTIVE => objectives.push(number(rest)?),
            INFEASIBLE => {
                return Err("this claims infeasibility, which only a certificate can show".into());
            }
            EXTENSION if rest == VERSION => self.is_extended = true,
            EXTENSION => {
                return Err(format!(
                    "this is version `{rest}` of the format, and only {VERSION} is known"
                ));
            }
            VALUE | TEXT | PLACE | OFFSET if !self.is_extended => {
                return Err(format!(
                    "`{keyword}` needs an earlier line `{EXTENSION} {VERSION}`"
                ));
            }
            VALUE => insert(values, name(&mut rest)?, number(rest)?, "a value")?,
            TEXT => {
                insert(texts, name(&mut rest)?, name(&mut rest)?, "a value")?;
                if !rest.is_empty() {
                    return Err(format!("unexpected `{rest}` after the string"));
                }
            }
            PLACE => {
                let map = name(&mut rest)?;
                let item = name(&mut rest)?;
                let host = name(&mut rest)?;
                if !rest.is_empty() {
                    return Err(format!("unexpected `{rest}` after the host"));
                }
                insert(hosts.entry(map).or_default(), item, host, "a host")?;
            }
            OFFSET => {
                let map = name(&mut rest)?;
                let item = name(&mut rest)?;
                insert(
                    offsets.entry(map).or_default(),
                    item,
                    offset(rest)?,
                    "an offset",
                )?;
            }
            _ => {
                let (name, value) = line
                    .rsplit_once(char::is_whitespace)
                    .ok_or("expected a name and a value")?;
                insert(
                    values,
                    name.trim_end().to_owned(),
                    number(value)?,
                    "a value",
                )?;
            }
        }
        Ok(())
    }
}

/// Takes a JSON string off the front of `rest`.
fn name(rest: &mut &str) -> Result<String, String> {
    let mut strings = serde_json::Deserializer::from_str(rest).into_iter::<String>();
    let name = strings
        .next()
        .and_then(Result::ok)
        .ok_or("expected a name in double quotes, escaped as in JSON")?;
    *rest = rest[strings.byte_offset()..].trim_start();
    Ok(name)
}

fn insert<T>(
    entries: &mut BTreeMap<String, T>,
    name: String,
    entry: T,
    what: &str,
) -> Result<(), String> {
    if entries.contains_key(&name) {
        return Err(format!("`{name}` already has {what}"));
    }
    entries.insert(name, entry);
    Ok(())
}
