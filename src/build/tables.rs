//! Requirements over data: membership in a table, and `distinct`.

use std::collections::HashSet;
use std::panic::Location;
use std::sync::Arc;

use longeron_model::{self as model, Distinct, Membership, VarId};

use super::{BuildError, Builder, Formula, Var};

/// Known rows of integers. Clones, requirements and threads all share one copy.
#[derive(Clone, Debug)]
pub struct Table(Arc<model::Table>);

impl Table {
    /// There must be a column, all must have one length, and every cell must be less than 2^51 in
    /// magnitude.
    #[track_caller]
    pub fn from_columns(columns: Vec<Vec<i64>>) -> Result<Self, BuildError> {
        let cause = if columns.is_empty()
            || columns
                .iter()
                .any(|column| column.len() != columns[0].len())
        {
            "a table needs one or more columns of the same length"
        } else if columns
            .iter()
            .flatten()
            .any(|cell| cell.unsigned_abs() >= model::Table::LARGEST.unsigned_abs())
        {
            "a table's cells must be less than 2^51 in magnitude"
        } else {
            return Ok(Self(Arc::new(model::Table { columns })));
        };
        Err(BuildError {
            location: Location::caller(),
            cause: cause.to_owned(),
        })
    }
}

impl Builder {
    /// The values of these integer unknowns, one for each column, are a row of the table.
    ///
    /// ```
    /// use longeron::build::{Builder, Table};
    /// use longeron::Options;
    ///
    /// let stocks = Table::from_columns(vec![vec![1, 2, 3], vec![50, 30, 40], vec![9, 4, 7]])?;
    /// let mut builder = Builder::new();
    /// let [a, b] = ["a", "b"].map(|pick| ["id", "price", "gain"].map(|it| builder.integer(format!("{pick}.{it}"), ..)));
    /// builder.member(a, &stocks);
    /// builder.member(b, &stocks);
    /// builder.distinct([a[0], b[0]]);
    /// builder.require((a[1] + b[1]).at_most(85));
    /// builder.maximise(a[2] + b[2]);
    /// assert_eq!(builder.build()?.solve(&Options::new())?.objective().unwrap().to_string(), "13");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[track_caller]
    pub fn member(&mut self, row: impl IntoIterator<Item = Var>, table: &Table) {
        let (Some(vars), width) = (self.integers(row), table.0.columns.len()) else {
            return;
        };
        self.ensure(vars.len() == width, || {
            format!("the table has {width} columns, not {}", vars.len())
        });
        if table.0.rows() == 0 {
            return self.require(Formula::any([]));
        }
        let origin = Some(self.origin(String::new(), Some("member")));
        self.model.memberships.push(Membership {
            table: table.0.clone(),
            vars,
            indicator: None,
            origin,
        });
    }

    /// No two of these integer unknowns are equal.
    #[track_caller]
    pub fn distinct(&mut self, vars: impl IntoIterator<Item = Var>) {
        if let Some(vars) = self.integers(vars).filter(|vars| vars.len() > 1) {
            let origin = self.origin(String::new(), Some("distinct"));
            self.model.distincts.push(Distinct { vars, origin });
        }
    }

    #[track_caller]
    fn integers(&mut self, vars: impl IntoIterator<Item = Var>) -> Option<Vec<VarId>> {
        let mut ids = Vec::new();
        let mut seen = HashSet::new();
        for var in vars {
            let is_fit = self.owns(var.owner)
                && self.model.variables[var.id].is_integer()
                && seen.insert(var);
            self.ensure(is_fit, || {
                "the unknowns must be integers, and none may come twice".to_owned()
            })
            .then_some(())?;
            ids.push(var.id);
        }
        Some(ids)
    }
}
