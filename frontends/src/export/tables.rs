//! Atoms over data as rows: a 0-1 variable for each row of a table, and one for the order of each
//! pair that must differ.

use longeron_model::{Lit, Model, Rational, Row, Variable};

use super::ExportError;

const MAX_TERMS: usize = 50_000_000;

pub(super) fn expand(model: &mut Model) -> Result<(), ExportError> {
    let cells = model
        .memberships
        .iter()
        .map(|atom| atom.table.rows() * (1 + atom.vars.len()));
    if cells
        .chain(
            model
                .distincts
                .iter()
                .map(|atom| 3 * atom.vars.len().pow(2)),
        )
        .sum::<usize>()
        > MAX_TERMS
    {
        return Err(ExportError::Inexpressible(
            "expanding the tables would take more than 50 million terms",
        ));
    }
    for atom in std::mem::take(&mut model.memberships) {
        // With bounds, the rows that a condition guards need not be indicators.
        if atom.indicator.is_none() {
            for (&var, column) in atom.vars.iter().zip(&atom.table.columns) {
                let variable = &mut model.variables[var];
                variable.lower = variable
                    .lower
                    .take()
                    .or(column.iter().min().map(|&cell| cell.into()));
                variable.upper = variable
                    .upper
                    .take()
                    .or(column.iter().max().map(|&cell| cell.into()));
            }
        }
        atom.expand(model);
    }
    for atom in std::mem::take(&mut model.distincts) {
        for (&a, &b) in atom
            .vars
            .iter()
            .enumerate()
            .flat_map(|(at, a)| atom.vars[..at].iter().map(move |b| (a, b)))
        {
            let is_less = Lit::from(model.variables.push(Variable::binary()));
            for (low, high, indicator) in [(a, b, is_less), (b, a, !is_less)] {
                let terms = vec![(high, Rational::ONE), (low, -Rational::ONE)];
                model.add_row(Row {
                    terms,
                    lower: Some(Rational::ONE),
                    upper: None,
                    indicator: Some(indicator),
                    origin: Some(atom.origin),
                });
            }
        }
    }
    Ok(())
}
