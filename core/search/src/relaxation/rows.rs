//! The rows that come and go: cuts, lemmas and lazy clauses, and bases that stay meaningful as they
//! do.

use std::sync::Arc;

use longeron_kernel::bound::Var;
use longeron_kernel::engine::Engine;
use longeron_kernel::exact::{LpRowId, Row};
use longeron_kernel::saved;
use longeron_lp_kernels::{self as lp, Basis, Position, Variable};
use longeron_model::Index;
use rustc_hash::FxHashMap;

use super::{Relaxation, Slot, col, lp_terms};

const VIOLATION: f64 = 1e-6;

/// A basis that any worker can load.
#[derive(Debug, Default)]
pub(crate) struct WarmStart {
    /// The columns not at their lower bounds, and the permanent rows that are not basic.
    cols: Vec<(Var, Position)>,
    rows: Vec<(LpRowId, Position)>,
    /// The other rows that are not basic.
    extra: Vec<(Arc<Row>, Position)>,
}

const POSITIONS: [Position; 4] = [
    Position::Basic,
    Position::Lower,
    Position::Upper,
    Position::Zero,
];

fn encode(position: Position) -> u8 {
    POSITIONS.iter().position(|&it| it == position).unwrap_or(0) as u8
}

fn decode(code: u8) -> Position {
    POSITIONS[usize::from(code % 4)]
}

fn save_positions<I: Index>(positions: &[(I, Position)]) -> Vec<(u32, u8)> {
    positions
        .iter()
        .map(|&(id, position)| (id.index() as u32, encode(position)))
        .collect()
}

fn restore_positions<I: Index>(saved: &[(u32, u8)]) -> Vec<(I, Position)> {
    saved
        .iter()
        .map(|&(at, code)| (I::new(at as usize), decode(code)))
        .collect()
}

fn unusual_positions<I: Index>(positions: &[Position], usual: Position) -> Vec<(I, Position)> {
    (0..)
        .map(I::new)
        .zip(positions.iter().copied())
        .filter(|&(_, position)| position != usual)
        .collect()
}

/// A stored basis may be of an LP with other rows. The simplex mends any set of positions.
fn set_positions<I: Index>(positions: &mut [Position], unusual: &[(I, Position)]) {
    for &(id, position) in unusual {
        if let Some(own) = positions.get_mut(id.index()) {
            *own = position;
        }
    }
}

impl WarmStart {
    /// `number` gives each extra row its place in a table.
    pub fn save(&self, mut number: impl FnMut(&Arc<Row>) -> u32) -> saved::Basis {
        [
            save_positions(&self.cols),
            save_positions(&self.rows),
            self.extra
                .iter()
                .map(|(row, position)| (number(row), encode(*position)))
                .collect(),
        ]
    }

    pub fn restore([cols, rows, extra]: &saved::Basis, table: &[Arc<Row>]) -> Self {
        Self {
            cols: restore_positions(cols),
            rows: restore_positions(rows),
            extra: extra
                .iter()
                .map(|&(at, code)| (table[at as usize].clone(), decode(code)))
                .collect(),
        }
    }
}

pub(super) fn address(row: &Arc<Row>) -> usize {
    Arc::as_ptr(row).addr()
}

impl Relaxation {
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &Arc<Row>> {
        self.slots.iter().map(|slot| &slot.row)
    }

    /// The rows added since the LP was built.
    pub fn extra_rows(&self) -> impl Iterator<Item = &Arc<Row>> {
        self.rows().skip(self.permanent)
    }

    /// The pool's rows that are not in the LP.
    pub fn absent_rows(&self) -> impl Iterator<Item = &Arc<Row>> {
        self.pool
            .iter()
            .filter(|row| !self.present.contains(&address(row)))
    }

    pub fn pool(&mut self, row: Arc<Row>) {
        self.pool.push(row);
    }

    /// Says whether the row is new to the LP. It must have no indicator.
    pub fn add(&mut self, row: &Arc<Row>) -> bool {
        let new = self.present.insert(address(row));
        if new {
            let (lower, upper) = row.range();
            self.simplex.add_row(lower, upper, lp_terms(row));
            self.slots.push(Slot {
                row: row.clone(),
                in_force: true,
                idle: 0,
            });
        }
        new
    }

    /// Adds the pool's most violated rows, and says whether there were any.
    pub fn add_violated(&mut self) -> bool {
        self.work += 5 * self.pool.len() as u64;
        let violations = self
            .pool
            .iter()
            .map(|row| (row.violation(&self.point), row));
        let mut violated: Vec<_> = violations
            .filter(|entry| entry.0 > VIOLATION)
            .map(|(by, row)| (by, row.clone()))
            .collect();
        violated.sort_by(|a, b| b.0.total_cmp(&a.0));
        let most = 100 + self.slots.len() / 2;
        violated
            .iter()
            .filter(|(_, row)| self.add(row))
            .take(most)
            .count()
            > 0
    }

    /// Adds the whole pool, and says whether that changed anything.
    pub fn add_absent(&mut self) -> bool {
        let absent: Vec<_> = self.absent_rows().cloned().collect();
        absent.iter().filter(|row| self.add(row)).count() > 0
    }

    /// Notes which extra rows are slack now.
    pub fn age(&mut self) {
        for (position, slot) in self.slots.iter_mut().enumerate().skip(self.permanent) {
            let slack =
                self.simplex.position(Variable::Row(lp::Row::new(position))) == Position::Basic;
            slot.idle = if slack { slot.idle + 1 } else { 0 };
        }
    }

    /// Takes out the extra rows that have been slack for `age` solves, if there are at least
    /// `least`. Those in the pool stay there.
    pub fn retire_rows(&mut self, age: u32, least: usize) {
        if self.slots[self.permanent..]
            .iter()
            .filter(|slot| slot.idle >= age)
            .count()
            < least.max(1)
        {
            return;
        }
        let retired: Vec<_> = self
            .slots
            .iter()
            .enumerate()
            .map(|(i, slot)| i >= self.permanent && slot.idle >= age)
            .collect();
        self.simplex.remove_rows(&retired);
        let mut retired = retired.into_iter();
        self.slots.retain(|slot| {
            retired.next() != Some(true) || !self.present.remove(&address(&slot.row))
        });
    }

    /// Takes out all rows after so many. Those in the pool stay there.
    pub(super) fn truncate_rows(&mut self, kept: usize) {
        if self.slots.len() > kept {
            let removed: Vec<_> = (0..self.slots.len()).map(|at| at >= kept).collect();
            self.simplex.remove_rows(&removed);
            for slot in self.slots.drain(kept..) {
                self.present.remove(&address(&slot.row));
            }
        }
    }

    pub fn basis(&self) -> Basis {
        self.simplex.basis()
    }

    pub fn warm_start(&self) -> WarmStart {
        let basis = self.basis();
        let extra = self
            .extra_rows()
            .zip(&basis.rows[self.permanent..])
            .filter(|entry| *entry.1 != Position::Basic);
        WarmStart {
            cols: unusual_positions(&basis.cols, Position::Lower),
            rows: unusual_positions(&basis.rows[..self.permanent], Position::Basic),
            extra: extra
                .map(|(row, position)| (row.clone(), *position))
                .collect(),
        }
    }

    /// Call [`Self::solve`] next. The default start is the slack basis.
    pub fn load(&mut self, start: &WarmStart, engine: &Engine) {
        self.follow(engine);
        self.work += 10 * self.point.len() as u64;
        for (row, _) in start.extra.iter() {
            self.add(row);
        }
        let mut basis = Basis {
            cols: vec![Position::Lower; self.point.len()],
            rows: vec![Position::Basic; self.slots.len()],
        };
        set_positions(&mut basis.cols, &start.cols);
        set_positions(&mut basis.rows, &start.rows);
        let extra: FxHashMap<_, _> = start
            .extra
            .iter()
            .map(|(row, position)| (address(row), *position))
            .collect();
        for (slot, position) in self
            .slots
            .iter_mut()
            .zip(&mut basis.rows)
            .skip(self.permanent)
        {
            if let Some(&nonbasic) = extra.get(&address(&slot.row)) {
                *position = nonbasic;
                slot.idle = 0;
            }
        }
        self.simplex.set_basis(&basis);
    }

    /// The rows and multipliers whose sum is the tableau row of a basic variable.
    pub fn tableau_row(&mut self, var: Var) -> Option<Vec<(LpRowId, f64)>> {
        let variable = Variable::Col(col(var));
        let mut multipliers = Vec::new();
        (self.simplex.position(variable) == Position::Basic).then(|| {
            self.simplex.inverse_row(variable, &mut multipliers);
            multipliers
                .into_iter()
                .map(|(row, multiplier)| (LpRowId::new(row.index()), multiplier))
                .collect()
        })
    }
}
