//! The blocks from which the solver is to choose a row. While a block is open, each column that a
//! condition reads gets a variable. Closing it gives the atom that those are one of its rows.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;
use longeron_model::{Linear, Lit, Rational, VarId};
use rustc_hash::FxBuildHasher;

use super::Flattener;
use super::column::{Column, Columns, Place};
use super::filter::Rows;
use super::number::linear;
use crate::imt::context::Result;
use crate::imt::encode::{Encoder, LinearExt};
use crate::imt::leads::Leads;
use crate::imt::syntax::Span;
use crate::table::{Cell, Formula, Value};

struct Block {
    rows: Rc<Rows>,
    /// The variable of each column that has been read.
    vars: IndexMap<Place, VarId, FxBuildHasher>,
}

#[derive(Default)]
pub struct Blocks {
    /// A stack, since a condition may hold a query of its own.
    open: Vec<Block>,
    columns: Columns,
}

impl Blocks {
    /// The number of open blocks.
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    /// Returns the new block's position.
    pub fn open(&mut self, rows: Rc<Rows>) -> usize {
        let vars = IndexMap::default();
        self.open.push(Block { rows, vars });
        self.open.len() - 1
    }

    /// Forgets all but the first `depth` blocks.
    pub fn truncate(&mut self, depth: usize) {
        self.open.truncate(depth);
    }

    /// The atom for the columns that were read, if any were. `leads` gets the instances behind it.
    pub fn close(
        &mut self,
        block: usize,
        leads: Option<&mut Leads>,
        encoder: &mut Encoder,
    ) -> Result<Option<Lit>> {
        let Block { rows, vars } = &self.open[block];
        if vars.is_empty() {
            if let Some(leads) = leads {
                leads.sure.extend(rows.instances().take(rows.width()));
            }
            return Ok(None);
        }
        let table = self.columns.table(rows, vars.keys().cloned().collect());
        if let Some(leads) = leads
            && !leads
                .tables
                .iter()
                .any(|(known, _)| Arc::ptr_eq(known, &table))
        {
            leads
                .tables
                .push((table.clone(), rows.instances().collect()));
        }
        encoder
            .member(table, vars.values().copied().collect())
            .map(Some)
    }
}

fn place_of(cell: &Cell) -> Place {
    Place {
        list: cell.list,
        path: cell.path.clone(),
    }
}

impl Flattener<'_> {
    /// Fails inside a block, for what would be required of every row and not only the chosen one.
    pub(super) fn refuse_witness(&self, span: Span) -> Result<()> {
        if self.blocks.open.is_empty() {
            Ok(())
        } else {
            self.context.fail(span, "this needs a known row")
        }
    }

    fn column(&mut self, block: usize, place: &Place) -> Result<Rc<Column>> {
        let Blocks { open, columns } = &mut self.blocks;
        let rows = &open[block].rows;
        columns.get_or_read(rows, place, self.context, &self.tables, &mut self.codes)
    }

    fn variable(&mut self, cell: &Cell) -> Result<(VarId, Rc<Column>)> {
        let place = place_of(cell);
        let column = self.column(cell.block, &place)?;
        let vars = &mut self.blocks.open[cell.block].vars;
        if let Some(&var) = vars.get(&place) {
            return Ok((var, column));
        }
        let var = self
            .encoder
            .witness(Some(column.lower.into()), Some(column.upper.into()))?;
        vars.insert(place, var);
        Ok((var, column))
    }

    /// The value of a cell of the chosen row.
    pub(super) fn witness_cell(&mut self, cell: Cell) -> Result<Value> {
        let rows = &self.blocks.open[cell.block].rows;
        let sample = rows.cell(0, cell.list, &cell.path, &self.tables);
        if matches!(sample, Some(Value::Instance(_) | Value::Tuple(_))) {
            return Ok(Value::Witness(Rc::new(cell)));
        }
        let (var, column) = self.variable(&cell)?;
        Ok(match sample {
            Some(Value::Text(_)) => Value::Symbol(var),
            _ if column.is_bool => Value::Formula(Formula::Lit(var.into())),
            _ => Linear::of(var)
                .scaled(&(Rational::ONE / &column.scale))
                .into(),
        })
    }

    /// The code of an instance in the chosen row.
    pub(super) fn witness_identity(&mut self, cell: &Cell) -> Result<Linear> {
        self.variable(cell).map(|(var, _)| Linear::of(var))
    }

    /// Makes `other` the column's variable if it can be. Says whether it did.
    pub(super) fn unify(&mut self, cell: Cell, other: &Value) -> Result<bool> {
        if !other.is_number() && !matches!(other, Value::Symbol(_)) {
            return Ok(false);
        }
        let Some(var) = self.encoder.as_plain(&linear(other)) else {
            return Ok(false);
        };
        let place = place_of(&cell);
        let vars = &self.blocks.open[cell.block].vars;
        if vars.contains_key(&place) || vars.values().any(|&own| own == var) {
            return Ok(false);
        }
        let column = self.column(cell.block, &place)?;
        let fits =
            column.scale == Rational::ONE && (!column.is_bool || self.encoder.is_binary(var));
        if fits {
            self.blocks.open[cell.block].vars.insert(place, var);
        }
        Ok(fits)
    }
}
