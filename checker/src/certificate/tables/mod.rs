//! A section before the first stage, which replaces the model's tables by smaller ones.
//!
//! The membership atoms are put in *groups*, and each group becomes one atom on some rows of its join.
//! Every solution of the result is one of the model. Every solution of the model can be turned into
//! one of the result that is no worse in any objective, as [`dominance`] confirms. So the stages may
//! speak of the result instead.

mod dominance;
mod expansion;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::sync::Arc;

use longeron_model::{Membership, Model, Table};

use super::claim::list;
use super::text::{self, Cause, Words};
use crate::data::Data;

pub(super) const VERSION: &[u8] = b"longeron-tables-1";

struct Group {
    /// With the rows that are kept.
    atom: Membership,
    whole: Arc<Table>,
}

/// The model that the rest of the certificate is about. It begins with the variables of `model`.
pub(super) fn read(words: &mut impl Words, model: &Model) -> Result<Model, Cause> {
    words.expect("TAB")?;
    let tables = list(words, read_table)?;
    words.expect("GRP")?;
    let data = Data::default();
    let mut grouped = HashSet::new();
    let groups = list(words, |words| {
        let mut atoms = Vec::new();
        for at in list(words, Words::unsigned::<usize>)? {
            let atom = model.memberships.get(at).filter(|_| grouped.insert(at));
            atoms.push(
                atom.ok_or_else(|| format!("there is no membership atom {at} left to group"))?,
            );
        }
        let kept = match words.optional::<usize>()? {
            Some(at) => Some(
                tables
                    .get(at)
                    .ok_or_else(|| format!("there is no table {at}"))?,
            ),
            None => None,
        };
        Group::new(&atoms, kept, &data)
    })?;
    if grouped.len() < model.memberships.len() {
        return Err("a membership atom is in no group".to_owned());
    }
    dominance::check(model, &groups)?;

    let mut reduced = model.clone();
    reduced.memberships = groups.into_iter().map(|group| group.atom).collect();
    words.expect("EXP")?;
    match words.unsigned::<u8>()? {
        0 => Ok(reduced),
        1 => expansion::expand(reduced),
        other => Err(format!("expected 0 or 1, found {other}")),
    }
}

fn read_table(words: &mut impl Words) -> Result<Arc<Table>, Cause> {
    let cell = |word: &[u8]| {
        text::rational(word)?
            .to_i64()
            .ok_or_else(|| "a cell is no 64-bit integer".to_owned())
    };
    let columns = list(words, |words| list(words, |words| cell(words.word()?)))?;
    if columns.is_empty()
        || columns
            .iter()
            .any(|column| column.len() != columns[0].len())
    {
        return Err("a table needs columns of one length".to_owned());
    }
    Ok(Arc::new(Table { columns }))
}

impl Group {
    /// Without `kept`, all rows are.
    fn new(atoms: &[&Membership], kept: Option<&Arc<Table>>, data: &Data) -> Result<Self, Cause> {
        if atoms.len() > 1 && atoms.iter().any(|atom| atom.indicator.is_some()) {
            return Err("an atom with a guard must be a group of its own".to_owned());
        }
        let (vars, whole) = data.join(atoms)?;
        let table = kept.unwrap_or(&whole).clone();
        if table.columns.len() != vars.len() {
            return Err("a group's table has another number of columns".to_owned());
        }
        let atom = Membership {
            table,
            vars,
            indicator: atoms[0].indicator,
            origin: None,
        };
        Ok(Self { atom, whole })
    }
}
