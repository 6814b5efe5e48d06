//! The columns of blocks in integers, and the tables that membership atoms make of them. Atoms over
//! the same columns of the same rows share one table.

use std::rc::Rc;
use std::sync::Arc;

use longeron_model::{Rational, Table};
use rustc_hash::FxHashMap;

use super::codes::Codes;
use super::filter::Rows;
use crate::imt::context::{Context, Result};
use crate::imt::syntax::Path;
use crate::table::{Tables, Value};

/// One of a block's lists, and a path of fields into its row.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Place {
    pub list: usize,
    pub path: Path,
}

/// A column's values are its cells over `scale`.
pub struct Column {
    /// Keeps the address of the rows from being used again.
    _rows: Rc<Rows>,
    cells: Vec<i64>,
    /// The bounds of a variable that takes one of the cells.
    pub lower: i64,
    pub upper: i64,
    pub scale: Rational,
    pub is_bool: bool,
}

impl Column {
    /// `None` if a cell is not known, or too large for a table.
    fn read(rows: &Rc<Rows>, place: &Place, tables: &Tables, codes: &mut Codes) -> Option<Self> {
        let count = rows.count();
        let mut cells = Vec::with_capacity(count);
        let mut scale = Rational::ONE;
        let mut is_bool = true;
        while cells.len() < count {
            let value = rows.cell(cells.len(), place.list, &place.path, tables)?;
            is_bool &= matches!(value, Value::Formula(_));
            let code = codes.assign(&value);
            let number = code.map(Rational::from).or(value.known_number())?;
            let scaled = if scale == Rational::ONE {
                number
            } else {
                number * &scale
            };
            if scaled.is_integer() {
                let fits = |cell: &i64| cell.unsigned_abs() < Table::LARGEST as u64;
                cells.push(scaled.to_i64().filter(fits)?);
            } else {
                // Each time the scale at least doubles, so it soon settles or is too large.
                scale *= Rational::from(scaled.denominator());
                if scale >= Table::LARGEST.into() {
                    return None;
                }
                cells.clear();
            }
        }
        let (lower, upper) = if is_bool {
            (0, 1)
        } else {
            (*cells.iter().min()?, *cells.iter().max()?)
        };
        Some(Self {
            _rows: rows.clone(),
            cells,
            lower,
            upper,
            scale,
            is_bool,
        })
    }
}

/// The columns and tables made so far, by the address of their rows.
#[derive(Default)]
pub struct Columns {
    columns: FxHashMap<(usize, Place), Rc<Column>>,
    tables: FxHashMap<(usize, Vec<Place>), Arc<Table>>,
}

impl Columns {
    pub fn get_or_read(
        &mut self,
        rows: &Rc<Rows>,
        place: &Place,
        context: &Context,
        tables: &Tables,
        codes: &mut Codes,
    ) -> Result<Rc<Column>> {
        let key = (Rc::as_ptr(rows).addr(), place.clone());
        if let Some(known) = self.columns.get(&key) {
            return Ok(known.clone());
        }
        context.grow(rows.count())?;
        let Some(column) = Column::read(rows, place, tables, codes) else {
            return context.fail(context.statement.get(), "this column does not fit a table");
        };
        let column = Rc::new(column);
        self.columns.insert(key, column.clone());
        Ok(column)
    }

    /// The table of columns that have all been read.
    pub fn table(&mut self, rows: &Rc<Rows>, places: Vec<Place>) -> Arc<Table> {
        let address = Rc::as_ptr(rows).addr();
        let cells = |place: &Place| self.columns[&(address, place.clone())].cells.clone();
        let entry = self.tables.entry((address, places));
        let table = entry.or_insert_with_key(|(_, places)| {
            let columns = places.iter().map(cells).collect();
            Arc::new(Table { columns })
        });
        table.clone()
    }
}
