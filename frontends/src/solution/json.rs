//! Reads the result that `--json` prints. Keys that say nothing about the solution are ignored.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::path::Path;

use longeron_model::{Assignment, Rational};
use serde::Deserialize;
use serde::de::{Deserializer, Error, MapAccess, Visitor};

use super::{number, offset};
use crate::Diagnostic;

#[derive(Deserialize)]
struct Report {
    status: Option<String>,
    objective: Option<Number>,
    objectives: Option<Vec<Number>>,
    values: Option<Object<Text>>,
    maps: Option<Object<Object<String>>>,
    offsets: Option<Object<Object<Offset>>>,
}

pub(super) fn parse(text: &str, path: &Path) -> Result<Assignment, Diagnostic> {
    let Report {
        status,
        objective,
        objectives,
        values,
        maps,
        offsets,
    } = serde_json::from_str(text).map_err(|error| locate(&error, text, path))?;
    let fail = |cause: &str| Err(Diagnostic::in_file(path.display(), cause));
    if let Some(status @ ("infeasible" | "unknown")) = status.as_deref() {
        return fail(&format!("holds no solution: its status is `{status}`"));
    }
    if values.is_none() && maps.is_none() {
        return fail("holds no solution: it has neither `values` nor `maps`");
    }
    let mut objectives: Vec<Rational> = objectives
        .into_iter()
        .flatten()
        .map(|number| number.0)
        .collect();
    match (objective, objectives.first()) {
        (Some(Number(only)), None) => objectives.push(only),
        (Some(Number(claimed)), Some(first)) if claimed != *first => {
            return fail("has an `objective` that is not the first of its `objectives`");
        }
        _ => {}
    }
    let mut texts = values
        .map(|values| values.map(|text| text.0))
        .unwrap_or_default();
    let values: BTreeMap<_, _> = texts
        .iter()
        .filter_map(|(name, text)| Some((name.clone(), number(text).ok()?)))
        .collect();
    // Only a short text that reads as a number is likely to be an unknown string's, and only an odd
    // spelling needs keeping.
    texts.retain(|name, text| {
        values
            .get(name)
            .is_none_or(|number| text.len() < 1000 && number.to_string() != *text)
    });
    Ok(Assignment {
        objectives,
        values,
        texts,
        hosts: maps
            .map(|maps| maps.map(|hosts| hosts.0))
            .unwrap_or_default(),
        offsets: offsets
            .map(|maps| maps.map(|items| items.map(|offset| offset.0)))
            .unwrap_or_default(),
    })
}

/// The library counts lines and bytes from 1, and appends both to its message.
fn locate(error: &serde_json::Error, text: &str, path: &Path) -> Diagnostic {
    let lines = text
        .split_inclusive('\n')
        .take(error.line().saturating_sub(1));
    let at = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
    let message = error.to_string();
    let cause = message
        .rsplit_once(" at line ")
        .map_or(&*message, |(cause, _)| cause);
    Diagnostic::at(path.display(), text, at..at + 1, cause)
}

struct Number(Rational);

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_str(Quoted(number)).map(Self)
    }
}

/// A number, or an unknown string's value.
struct Text(String);

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer
            .deserialize_str(Quoted(|text| Ok(text.to_owned())))
            .map(Self)
    }
}

struct Offset(u64);

impl<'de> Deserialize<'de> for Offset {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_str(Quoted(offset)).map(Self)
    }
}

/// Converts a string while the parser still stands at it, so that an error gets its place.
struct Quoted<T>(fn(&str) -> Result<T, String>);

impl<T> Visitor<'_> for Quoted<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an exact number in quotes")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<T, E> {
        self.0(text).map_err(E::custom)
    }
}

/// Refuses a repeated key, which other readers of the same file might resolve differently.
struct Object<T>(BTreeMap<String, T>);

impl<T> Object<T> {
    fn map<U>(self, convert: impl Fn(T) -> U) -> BTreeMap<String, U> {
        self.0
            .into_iter()
            .map(|(key, value)| (key, convert(value)))
            .collect()
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Object<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Entries(PhantomData))
    }
}

struct Entries<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for Entries<T> {
    type Value = Object<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Object<T>, A::Error> {
        let mut entries = BTreeMap::new();
        while let Some(key) = access.next_key::<String>()? {
            if entries.contains_key(&key) {
                return Err(A::Error::custom(format!("`{key}` appears twice")));
            }
            entries.insert(key, access.next_value()?);
        }
        Ok(Object(entries))
    }
}
