//! States `in` and `distinct` as rows over one new 0-1 variable for each row of a table.
//!
//! A variable's *home* is the first atom without a guard that has it. Exactly one of that atom's new
//! variables is 1, so anything that depends on the home alone is a sum over them: whether the
//! variable takes some value, and each auxiliary variable that is defined from there.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use longeron_model::{Definition, IndexVec, Membership, Model, Rational, Row, Table, VarId};

use crate::certificate::text::Cause;

/// Of a variable that is in a `distinct` and in no table.
const MOST_VALUES: i64 = 1 << 16;

type Terms = Vec<(VarId, Rational)>;

/// An atom with its new variables.
struct Expanded {
    atom: Membership,
    choices: Vec<VarId>,
}

pub(super) fn expand(mut model: Model) -> Result<Model, Cause> {
    let mut atoms = std::mem::take(&mut model.memberships);
    let distincts = std::mem::take(&mut model.distincts);
    let mut homes = HashMap::new();
    for (at, atom) in atoms.iter().enumerate().rev() {
        if atom.indicator.is_none() {
            homes.extend(atom.vars.iter().map(|&var| (var, at)));
        }
    }
    for &var in distincts.iter().flat_map(|atom| &atom.vars) {
        if *homes.entry(var).or_insert(atoms.len()) == atoms.len() {
            atoms.push(
                range_as_atom(&model, var).ok_or("a variable has too many values to expand")?,
            );
        }
    }
    let expand = |atom: Membership| Expanded {
        choices: atom.expand(&mut model),
        atom,
    };
    let atoms: Vec<_> = atoms.into_iter().map(expand).collect();

    for distinct in &distincts {
        let mut by_value = BTreeMap::<i64, Terms>::new();
        for var in &distinct.vars {
            let Expanded { atom, choices } = &atoms[homes[var]];
            let column = atom
                .vars
                .iter()
                .position(|own| own == var)
                .expect("its home has it");
            for (row, &choice) in choices.iter().enumerate() {
                by_value
                    .entry(atom.table.columns[column][row])
                    .or_default()
                    .push((choice, Rational::ONE));
            }
        }
        for terms in by_value.into_values() {
            model.add_row(row(None, terms, Rational::ONE));
        }
    }
    let mut values = IndexVec::filled(model.variables.len(), Rational::ZERO);
    for (home, definitions) in dependants(&model.definitions, homes) {
        for terms in tabulate(&atoms[home], &definitions, &mut values) {
            model.add_row(row(Some(Rational::ZERO), terms, Rational::ZERO));
        }
    }
    Ok(model)
}

fn row(lower: Option<Rational>, terms: Terms, upper: Rational) -> Row {
    Row {
        terms,
        lower,
        upper: Some(upper),
        indicator: None,
        origin: None,
    }
}

fn range_as_atom(model: &Model, var: VarId) -> Option<Membership> {
    let variable = Some(&model.variables[var]).filter(|variable| variable.is_integer())?;
    let first = variable.lower.as_ref()?.ceil().to_i64()?;
    let last = variable.upper.as_ref()?.floor().to_i64()?;
    let cells = (last.checked_sub(first)? < MOST_VALUES).then(|| (first..=last).collect())?;
    let table = Arc::new(Table {
        columns: vec![cells],
    });
    Some(Membership {
        table,
        vars: vec![var],
        indicator: None,
        origin: None,
    })
}

/// By home, the definitions whose operands all have that one.
fn dependants(
    definitions: &[Definition],
    mut homes: HashMap<VarId, usize>,
) -> BTreeMap<usize, Vec<Definition>> {
    let mut by_home = BTreeMap::<_, Vec<_>>::new();
    for mut definition in definitions.iter().cloned() {
        let mut sources = Vec::new();
        definition
            .function
            .for_each_operand(|operand| sources.push(homes.get(operand).copied()));
        sources.dedup();
        if let [Some(home)] = sources[..] {
            homes.insert(definition.var, home);
            by_home.entry(home).or_default().push(definition);
        }
    }
    by_home
}

/// For each definition, the terms of an equation that gives its variable its value at the chosen row.
fn tabulate(
    home: &Expanded,
    definitions: &[Definition],
    values: &mut IndexVec<VarId, Rational>,
) -> Vec<Terms> {
    let mut equations = vec![Terms::new(); definitions.len()];
    for (row, &choice) in home.choices.iter().enumerate() {
        for (column, &var) in home.atom.vars.iter().enumerate() {
            values[var] = home.atom.table.columns[column][row].into();
        }
        for (at, definition) in definitions.iter().enumerate() {
            values[definition.var] = definition.function.value(values);
            equations[at].push((choice, values[definition.var].clone()));
        }
    }
    for (terms, definition) in equations.iter_mut().zip(definitions) {
        terms.push((definition.var, -Rational::ONE));
    }
    equations
}
