//! Key joins. Two atoms that share a variable, which is a key of one of their tables, are one atom
//! on a table no longer than the other. Its rows tie the columns of both together, as bounds on the
//! key never could.

use std::sync::Arc;

use longeron_model::{Model, Table, VarId};
use rustc_hash::FxHashMap;

use super::index::Data;

/// Of the groups that have a variable, so that one which is in very many costs no quadratic time.
const MAX_TRIED: usize = 4;

pub(super) struct Group {
    /// Positions in the model's atoms.
    pub atoms: Vec<usize>,
    pub vars: Vec<VarId>,
    pub indicator: Option<VarId>,
    pub data: Arc<Data>,
}

impl Group {
    /// Groups with equal addresses have equal tables.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.data).addr()
    }
}

/// `shared` are pairs of a column of `left` and one of `right`. `None` unless one of those is a
/// key.
fn key_join(left: &Data, right: &Data, shared: &[[usize; 2]]) -> Option<Data> {
    let sides = [left, right];
    let (keyed, pair) = [1, 0].into_iter().find_map(|side| {
        Some((
            side,
            shared.iter().find(|pair| sides[side].is_key(pair[side]))?,
        ))
    })?;
    let partner = |row: u32| {
        let key = sides[1 - keyed].cell(row, pair[1 - keyed]);
        let mut rows = [row; 2];
        rows[keyed] = *sides[keyed].slice(pair[keyed], (key, key)).first()?;
        shared
            .iter()
            .all(|pair| left.cell(rows[0], pair[0]) == right.cell(rows[1], pair[1]))
            .then_some(rows)
    };
    let matches: Vec<_> = (0..sides[1 - keyed].table.rows() as u32)
        .filter_map(partner)
        .collect();
    let own = (0..right.extents.len())
        .filter(|&column| shared.iter().all(|pair| pair[1] != column))
        .map(|column| (1, column));
    let columns = (0..left.extents.len()).map(|column| (0, column)).chain(own);
    let columns = columns.map(|(side, column)| {
        matches
            .iter()
            .map(|rows| sides[side].cell(rows[side], column))
            .collect()
    });
    Some(Data::new(Arc::new(Table {
        columns: columns.collect(),
    })))
}

pub(super) fn join(model: &Model) -> Vec<Group> {
    let mut groups = Vec::<Group>::new();
    let mut homes = FxHashMap::<VarId, Vec<usize>>::default();
    // These keep every table alive, so that no address is used twice.
    let mut indexed = FxHashMap::default();
    let mut joins = FxHashMap::default();
    for (at, atom) in model.memberships.iter().enumerate() {
        let data = indexed
            .entry(Arc::as_ptr(&atom.table))
            .or_insert_with(|| Arc::new(Data::new(atom.table.clone())))
            .clone();
        let neighbours = atom
            .vars
            .iter()
            .filter(|_| atom.indicator.is_none())
            .filter_map(|var| homes.get(var));
        let merged = neighbours
            .flat_map(|groups| groups.iter().take(MAX_TRIED))
            .find_map(|&home| {
                let group = &groups[home];
                let pair = |(column, var): (usize, &VarId)| {
                    Some([group.vars.iter().position(|own| own == var)?, column])
                };
                let shared: Vec<_> = atom.vars.iter().enumerate().filter_map(pair).collect();
                let joined = joins
                    .entry((group.address(), Arc::as_ptr(&data), shared))
                    .or_insert_with_key(|key| key_join(&group.data, &data, &key.2).map(Arc::new));
                Some((home, joined.clone()?))
            });
        let (home, data) = merged.unwrap_or_else(|| {
            groups.push(Group {
                atoms: Vec::new(),
                vars: Vec::new(),
                indicator: atom.indicator,
                data: data.clone(),
            });
            (groups.len() - 1, data)
        });
        let group = &mut groups[home];
        group.atoms.push(at);
        group.data = data;
        for &var in &atom.vars {
            if !group.vars.contains(&var) {
                group.vars.push(var);
                homes
                    .entry(var)
                    .or_default()
                    .extend(atom.indicator.is_none().then_some(home));
            }
        }
    }
    groups
}
