//! A table with its rows in the order of each column. The rows in a box are found by scanning the
//! narrowest column's range.

use std::sync::{Arc, OnceLock};

use longeron_model::Table;

/// Inclusive. An end at the limit of its type is infinite.
pub(super) type Range = (i64, i64);

pub(super) struct Data {
    pub table: Arc<Table>,
    /// By column. It is crossed if there are no rows.
    pub extents: Vec<Range>,
    orders: Vec<OnceLock<Vec<u32>>>,
    keys: Vec<OnceLock<bool>>,
}

impl Data {
    pub fn new(table: Arc<Table>) -> Self {
        let extent = |column: &Vec<i64>| {
            column
                .iter()
                .min()
                .copied()
                .zip(column.iter().max().copied())
                .unwrap_or((0, -1))
        };
        let width = table.columns.len();
        Self {
            extents: table.columns.iter().map(extent).collect(),
            orders: vec![OnceLock::new(); width],
            keys: vec![OnceLock::new(); width],
            table,
        }
    }

    #[inline]
    pub fn cell(&self, row: u32, column: usize) -> i64 {
        self.table.columns[column][row as usize]
    }

    fn order(&self, column: usize) -> &[u32] {
        self.orders[column].get_or_init(|| {
            let mut cells: Vec<(i64, u32)> = self.table.columns[column]
                .iter()
                .copied()
                .zip(0..)
                .collect();
            cells.sort_unstable();
            cells.iter().map(|cell| cell.1).collect()
        })
    }

    /// Whether no value is in the column twice.
    pub fn is_key(&self, column: usize) -> bool {
        *self.keys[column].get_or_init(|| {
            self.order(column)
                .windows(2)
                .all(|pair| self.cell(pair[0], column) != self.cell(pair[1], column))
        })
    }

    /// The rows with this column in range, in its order.
    pub fn slice(&self, column: usize, (lower, upper): Range) -> &[u32] {
        let mut rows = self.order(column);
        let extent = self.extents[column];
        if lower > extent.0 {
            rows = &rows[rows.partition_point(|&row| self.cell(row, column) < lower)..];
        }
        if upper < extent.1 {
            // Most ranges are short, and a near end spares the cache.
            let near = rows
                .get(..32)
                .filter(|near| self.cell(near[31], column) > upper)
                .unwrap_or(rows);
            rows = &near[..near.partition_point(|&row| self.cell(row, column) <= upper)];
        }
        rows
    }

    #[inline]
    pub fn is_inside(&self, row: u32, ranges: &[Range]) -> bool {
        self.table
            .columns
            .iter()
            .zip(ranges)
            .all(|(column, range)| (range.0..=range.1).contains(&column[row as usize]))
    }

    /// The column that the box narrows most, and its slice.
    pub fn narrowest(&self, ranges: &[Range]) -> (usize, &[u32]) {
        let is_narrowed = |&column: &usize| {
            ranges[column].0 > self.extents[column].0 || ranges[column].1 < self.extents[column].1
        };
        let slices = (0..ranges.len())
            .filter(is_narrowed)
            .map(|column| (column, self.slice(column, ranges[column])));
        slices
            .min_by_key(|slice| slice.1.len())
            .unwrap_or_else(|| (0, self.order(0)))
    }

    pub fn within<'a>(&'a self, ranges: &'a [Range]) -> impl Iterator<Item = u32> + 'a {
        self.narrowest(ranges)
            .1
            .iter()
            .copied()
            .filter(move |&row| self.is_inside(row, ranges))
    }
}
