//! Few rows become 0-1 variables, and the model a plain integer program.
//!
//! An auxiliary variable that depends on one group alone is then a sum over its rows, and
//! `distinct` says that each value is chosen at most once. That relaxation is far tighter than any
//! in the model's own variables.

use std::collections::BTreeMap;
use std::sync::Arc;

use longeron_model::{IndexVec, Membership, Model, Rational, Row, Table, VarId};
use rustc_hash::FxHashMap;

const MAX_ROWS_IN_ONE_TABLE: usize = 1000;
const MAX_ROWS_IN_ALL: usize = 30_000;
/// Where groups share variables the relaxation is weak, and propagation soon does better.
const MAX_ROWS_IF_SHARED: usize = 200;

fn add(model: &mut Model, terms: Vec<(VarId, Rational)>, lower: Option<Rational>, upper: Rational) {
    model.add_row(Row {
        terms,
        lower,
        upper: Some(upper),
        indicator: None,
        origin: None,
    });
}

/// A variable's declared range as a table.
fn listed(model: &Model, var: VarId) -> Option<Membership> {
    let variable = &model.variables[var];
    let lower = variable.lower.as_ref()?.ceil().to_i64()?;
    let upper = variable.upper.as_ref()?.floor().to_i64()?;
    let is_small = lower.unsigned_abs().max(upper.unsigned_abs()) < Table::LARGEST as u64
        && upper - lower < MAX_ROWS_IN_ONE_TABLE as i64;
    is_small.then(|| Membership {
        table: Arc::new(Table {
            columns: vec![(lower..=upper).collect()],
        }),
        vars: vec![var],
        indicator: None,
        origin: None,
    })
}

pub(super) fn expanded(whole: &Model, atoms: &[Membership]) -> Option<Model> {
    let mut atoms = atoms.to_vec();
    let mut homes = FxHashMap::default();
    let mut is_shared = false;
    for (at, atom) in atoms
        .iter()
        .enumerate()
        .filter(|(_, atom)| atom.indicator.is_none())
    {
        for &var in atom.vars.iter() {
            is_shared |= *homes.entry(var).or_insert(at) != at;
        }
    }
    let most = if is_shared {
        MAX_ROWS_IF_SHARED
    } else {
        MAX_ROWS_IN_ALL
    };
    let mut left = atoms.iter().try_fold(most, |left, atom| {
        if atom.table.rows() > MAX_ROWS_IN_ONE_TABLE {
            return None;
        }
        left.checked_sub(atom.table.rows())
    })?;
    for &var in whole.distincts.iter().flat_map(|atom| &atom.vars) {
        if *homes.entry(var).or_insert(atoms.len()) == atoms.len() {
            atoms.push(listed(whole, var)?);
            left = left.checked_sub(atoms[atoms.len() - 1].table.rows())?;
        }
    }
    let mut model = whole.clone();
    model.memberships = Vec::new();
    model.distincts = Vec::new();
    let choices: Vec<_> = atoms.iter().map(|atom| atom.expand(&mut model)).collect();
    for distinct in &whole.distincts {
        let mut takers = BTreeMap::<i64, Vec<_>>::new();
        for var in &distinct.vars {
            let atom = &atoms[homes[var]];
            let column = &atom.table.columns[atom.vars.iter().position(|own| own == var)?];
            for (&cell, &choice) in column.iter().zip(&choices[homes[var]]) {
                takers
                    .entry(cell)
                    .or_default()
                    .push((choice, Rational::ONE))
            }
        }
        for terms in takers.into_values() {
            add(&mut model, terms, None, Rational::ONE);
        }
    }
    tabulate(whole, &atoms, homes, &choices, &mut model);
    Some(model)
}

/// Giving auxiliary variables the values of their definitions spoils no solution.
fn tabulate(
    whole: &Model,
    atoms: &[Membership],
    mut homes: FxHashMap<VarId, usize>,
    choices: &[Vec<VarId>],
    model: &mut Model,
) {
    let mut dependants = vec![Vec::new(); atoms.len()];
    for definition in &whole.definitions {
        let mut sources = Vec::new();
        definition
            .function
            .clone()
            .for_each_operand(|operand| sources.push(homes.get(operand).copied()));
        if let Some(home) = sources
            .first()
            .copied()
            .flatten()
            .filter(|&home| sources.iter().all(|&other| other == Some(home)))
        {
            homes.insert(definition.var, home);
            dependants[home].push(definition);
        }
    }
    let mut values = IndexVec::filled(whole.variables.len(), Rational::ZERO);
    for ((atom, definitions), choices) in atoms
        .iter()
        .zip(dependants)
        .zip(choices)
        .filter(|entry| !entry.0.1.is_empty())
    {
        let mut sums: Vec<_> = definitions
            .iter()
            .map(|definition| vec![(definition.var, -Rational::ONE)])
            .collect();
        for (row, &choice) in choices.iter().enumerate() {
            for (&var, column) in atom.vars.iter().zip(&atom.table.columns) {
                values[var] = column[row].into();
            }
            for (definition, sum) in definitions.iter().zip(&mut sums) {
                values[definition.var] = definition.function.value(&values);
                sum.push((choice, values[definition.var].clone()));
            }
        }
        for sum in sums {
            add(model, sum, Some(Rational::ZERO), Rational::ZERO);
        }
    }
}
