//! Dominated rows.
//!
//! The rest of the model sees a group's row only through linear forms of its cells. It wants each
//! form *small*, if it is in an objective or a row with one side, or *unchanged*, if it is in an
//! equation or is a variable that anything else holds. One row dominates another if it is as good
//! in every form. Exchanging them spoils no solution, unless a `distinct` of `n` variables has one
//! in the group; then, of `n` dominating rows with different values there, one is free. So a row
//! with that many is dropped. What is left is the `n`-skyband of Papadias et al.

use std::collections::BTreeSet;
use std::sync::Arc;

use longeron_model::{Holder, Holders, Rational, Sense, Table, VarId};
use rustc_hash::FxHashMap;

use super::primitive;
use crate::tables::Tables;

/// Comparisons for each row, on average, after which the rest are all kept.
const WORK_PER_ROW: usize = 200;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Demands {
    /// One that is there with both signs must stay unchanged.
    small: BTreeSet<Vec<i64>>,
    /// A column in a `distinct`, and the number of its variables.
    key: Option<(usize, usize)>,
    /// Whether some form is beyond machine integers.
    is_opaque: bool,
}

impl Demands {
    fn fix(&mut self, column: usize, width: usize) {
        self.small.extend([1, -1].map(|sign| {
            (0..width)
                .map(|other| if other == column { sign } else { 0 })
                .collect()
        }));
    }
}

/// Whether [`demands`] accounts for this kind of holder.
fn covers(holder: Holder) -> bool {
    match holder {
        // As linear forms. An indicator's condition must stay unchanged.
        Holder::Row | Holder::Indicator | Holder::Objective => true,
        // By the theory's own list of where each variable is used.
        Holder::Membership | Holder::Distinct => true,
        Holder::Delta
        | Holder::Schedule
        | Holder::Timing
        | Holder::Congruence
        | Holder::UserTheory => false,
    }
}

fn demands(theory: &Tables, holders: &Holders) -> Vec<Demands> {
    let pinned = holders.pinned(covers);
    let model = theory.model;
    let groups = &theory.groups;
    let mut all = vec![Demands::default(); groups.len()];
    let mut is_private = vec![Vec::new(); groups.len()];
    for ((group, demands), is_private) in groups.iter().zip(&mut all).zip(&mut is_private) {
        for (column, &var) in group.vars.iter().enumerate() {
            let (atoms, distincts): (Vec<&(u32, u32)>, Vec<_>) = theory.uses[var]
                .iter()
                .take(3)
                .partition(|entry| (entry.0 as usize) < groups.len());
            let is_second_key = distincts.len() == 1 && demands.key.is_some();
            let is_fixed = pinned[var] || atoms.len() > 1 || distincts.len() > 1 || is_second_key;
            if is_fixed {
                demands.fix(column, group.vars.len());
            } else if let Some(atom) = distincts.first() {
                demands.key = Some((
                    column,
                    model.distincts[atom.0 as usize - groups.len()].vars.len(),
                ));
            }
            is_private.push(!is_fixed);
        }
    }
    let own = |var: VarId| {
        let &(code, column) = theory.uses[var].first()?;
        is_private
            .get(code as usize)?
            .get(column as usize)
            .is_some_and(|&is_private| is_private)
            .then_some((code as usize, column as usize))
    };
    let mut note = |terms: &[(VarId, Rational)], signs: [bool; 2]| {
        let mut parts = FxHashMap::<usize, Vec<Rational>>::default();
        for ((group, column), coefficient) in terms
            .iter()
            .filter_map(|(var, coefficient)| Some((own(*var)?, coefficient)))
        {
            parts
                .entry(group)
                .or_insert_with(|| vec![Rational::ZERO; groups[group].vars.len()])[column] =
                coefficient.clone();
        }
        for (group, form) in parts
            .into_iter()
            .map(|(group, part)| (group, primitive(&part)))
        {
            all[group].is_opaque |= form.is_none();
            let signed = [1, -1]
                .into_iter()
                .zip(signs)
                .filter(|side| side.1)
                .filter_map(|(sign, _)| {
                    Some(form.as_ref()?.iter().map(|factor| sign * factor).collect())
                });
            all[group].small.extend(signed);
        }
    };
    for row in model.rows().iter() {
        note(&row.terms, [row.upper.is_some(), row.lower.is_some()]);
        if let Some(indicator) = row.indicator {
            note(&[(indicator.var, Rational::ONE)], [true; 2]);
        }
    }
    for objective in &model.objectives {
        note(
            &objective.expression.terms,
            [
                objective.sense == Sense::Minimise,
                objective.sense == Sense::Maximise,
            ],
        );
    }
    all
}

/// Of the rows within `bounds`.
fn skyband(table: &Table, bounds: &[(i64, i64)], demands: &Demands) -> Table {
    let has_opposite = |form: &&Vec<i64>| {
        demands
            .small
            .contains(&form.iter().map(|factor| -factor).collect::<Vec<_>>())
    };
    let (mut fixed, free): (Vec<_>, Vec<_>) = demands.small.iter().partition(has_opposite);
    fixed.truncate(fixed.len() / 2);
    let value = |form: &[i64], row: u32| {
        table
            .columns
            .iter()
            .zip(form)
            .map(|(column, &factor)| i128::from(column[row as usize]) * i128::from(factor))
            .sum::<i128>()
    };
    let class = |row: u32| {
        fixed.iter().fold(0_u64, |hash, form| {
            (hash.rotate_left(23) ^ value(form, row) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        })
    };
    let is_inside = |&row: &u32| {
        table
            .columns
            .iter()
            .zip(bounds)
            .all(|(column, range)| (range.0..=range.1).contains(&column[row as usize]))
    };
    // The order only decides how much is found: a row is dropped for rows that are kept, and
    // compared in full.
    let rank = |row: u32| free.iter().map(|form| value(form, row) as f64).sum::<f64>();
    let mut order: Vec<_> = (0..table.rows() as u32)
        .filter(is_inside)
        .map(|row| (class(row), rank(row), row))
        .collect();
    order.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(a.2.cmp(&b.2)));

    let dominates = |a: u32, b: u32| {
        free.iter().all(|form| value(form, a) <= value(form, b))
            && fixed.iter().all(|form| value(form, a) == value(form, b))
    };
    let mut kept = Vec::new();
    let mut keys = Vec::new();
    let mut work = WORK_PER_ROW * order.len() + 1_000_000;
    for class in order.chunk_by(|a, b| a.0 == b.0) {
        let first = kept.len();
        for &(_, _, row) in class {
            let mut better = kept[first..]
                .iter()
                .take_while(|_| work.checked_sub(1).map(|left| work = left).is_some())
                .filter(|&&other| dominates(other, row));
            keys.clear();
            let is_needless = better.any(|&other| {
                let Some((column, count)) = demands.key else {
                    return true;
                };
                let cells = &table.columns[column];
                let key = table.columns[column][other as usize];
                keys.extend((!keys.contains(&key)).then_some(key));
                key == cells[row as usize] || keys.len() >= count
            });
            kept.extend((!is_needless).then_some(row));
        }
    }
    kept.sort_unstable();
    Table {
        columns: table
            .columns
            .iter()
            .map(|column| kept.iter().map(|&row| column[row as usize]).collect())
            .collect(),
    }
}

/// By group.
pub(super) fn needed_rows(theory: &Tables, holders: &Holders) -> Vec<Arc<Table>> {
    let mut known = FxHashMap::default();
    let needed = |(group, demands): (&crate::tables::Group, Demands)| {
        let table = &group.data.table;
        // Each comparison counts the keys so far, so very many would cost more than they can save.
        let is_hopeless = demands
            .key
            .is_some_and(|(_, count)| count >= table.rows().min(WORK_PER_ROW));
        let is_all_fixed = |column: usize| {
            let mut both = Demands::default();
            both.fix(column, group.vars.len());
            both.small.is_subset(&demands.small)
        };
        // Nor do rows often agree in two columns that take many values.
        let is_diverse =
            |column: usize| group.data.extents[column].1 - group.data.extents[column].0 > 1000;
        if demands.is_opaque
            || is_hopeless
            || (0..group.vars.len())
                .filter(|&column| is_all_fixed(column) && is_diverse(column))
                .count()
                > 1
        {
            return table.clone();
        }
        let end = |bound: Option<Rational>, far: i64| {
            bound.map_or(far, |bound| {
                bound.to_i64().unwrap_or(if bound.is_positive() {
                    i64::MAX
                } else {
                    i64::MIN
                })
            })
        };
        let range = |&var: &VarId| {
            let variable = &theory.model.variables[var];
            (
                end(variable.lower.as_ref().map(Rational::ceil), i64::MIN),
                end(variable.upper.as_ref().map(Rational::floor), i64::MAX),
            )
        };
        let bounds: Vec<_> = group.vars.iter().map(range).collect();
        known
            .entry((group.address(), bounds, demands))
            .or_insert_with_key(|key| Arc::new(skyband(table, &key.1, &key.2)))
            .clone()
    };
    theory
        .groups
        .iter()
        .zip(demands(theory, holders))
        .map(needed)
        .collect()
}
