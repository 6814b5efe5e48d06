//! Atoms over data: membership in a table, and that variables all differ.

use std::sync::Arc;

use crate::{IndexVec, Model, OriginId, Rational, Row, VarId, Variable};

/// Known rows, by column. There is at least one column, and no cell reaches [`Table::LARGEST`] in
/// magnitude.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    pub columns: Vec<Vec<i64>>,
}

impl Table {
    pub const LARGEST: i64 = 1 << 51;

    pub fn rows(&self) -> usize {
        self.columns[0].len()
    }
}

/// The variables' values are a row of the table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Membership {
    /// Atoms share it.
    pub table: Arc<Table>,
    /// By column: integers without a definition, none twice. Under an indicator, each has finite
    /// bounds.
    pub vars: Vec<VarId>,
    /// A 0-1 variable. The atom only has to hold when it is 1.
    pub indicator: Option<VarId>,
    /// Of an atom without an indicator.
    pub origin: Option<OriginId>,
}

/// No two of the variables are equal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Distinct {
    /// Integers without a definition, none twice.
    pub vars: Vec<VarId>,
    pub origin: OriginId,
}

/// Unknown strings are integers from 0. Each code stands for a different string.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Texts {
    /// Sorted.
    pub vars: Vec<VarId>,
    /// By code: the strings that the model mentions.
    pub words: Vec<Box<str>>,
}

impl Texts {
    /// `None` if the variable is a number.
    pub fn of(&self, var: VarId, value: &Rational) -> Option<String> {
        self.vars.binary_search(&var).ok()?;
        if let Some(word) = value
            .to_i64()
            .and_then(|code| self.words.get(usize::try_from(code).ok()?))
        {
            return Some(word.to_string());
        }
        let mut fresh = format!("text{value}");
        while self.words.iter().any(|word| **word == fresh) {
            fresh.push('_');
        }
        Some(fresh)
    }
}

impl Membership {
    /// The first row that equals the variables' values.
    pub fn row(&self, values: &IndexVec<VarId, Rational>) -> Option<usize> {
        let point: Vec<_> = self
            .vars
            .iter()
            .map(|&var| values[var].to_i64())
            .collect::<Option<_>>()?;
        (0..self.table.rows()).find(|&row| {
            self.table
                .columns
                .iter()
                .zip(&point)
                .all(|(column, &cell)| column[row] == cell)
        })
    }

    /// The eager encoding: adds a 0-1 variable for each of the table's rows, and returns them.
    pub fn expand(&self, model: &mut Model) -> Vec<VarId> {
        let choices: Vec<_> = (0..self.table.rows())
            .map(|_| model.variables.push(Variable::binary()))
            .collect();
        let mut equate = |terms, right: Rational, indicator| {
            _ = model.add_row(Row {
                terms,
                lower: Some(right.clone()),
                upper: Some(right),
                indicator,
                origin: self.origin,
            })
        };
        let count = choices
            .iter()
            .map(|&choice| (choice, Rational::ONE))
            .chain(self.indicator.map(|indicator| (indicator, -Rational::ONE)));
        equate(count.collect(), self.indicator.is_none().into(), None);
        for (&var, column) in self.vars.iter().zip(&self.table.columns) {
            let cells = choices
                .iter()
                .zip(column)
                .map(|(&choice, &cell)| (choice, cell.into()));
            equate(
                cells.chain([(var, -Rational::ONE)]).collect(),
                Rational::ZERO,
                self.indicator.map(Into::into),
            );
        }
        choices
    }
}

impl Distinct {
    pub fn holds(&self, values: &IndexVec<VarId, Rational>) -> bool {
        let mut taken: Vec<_> = self.vars.iter().map(|&var| &values[var]).collect();
        taken.sort_unstable();
        taken.windows(2).all(|pair| pair[0] != pair[1])
    }
}
