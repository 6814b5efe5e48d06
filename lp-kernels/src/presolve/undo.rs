//! Postsolve. Each reduction is undone on a basis and its duals, and adds as many basic variables
//! as it adds rows. The duals only serve to decide which variable that is. A row that comes back
//! with no record is basic.

use crate::sparse::Entry;
use crate::{Basis, Position};

/// A column as it was when it left, without the rows that left before or with it.
pub struct Column {
    pub index: usize,
    pub cost: f64,
    pub entries: Box<[Entry]>,
}

/// A row gave a column new bounds.
#[derive(Clone, Copy)]
pub struct Tightening {
    pub row: usize,
    pub term: Entry,
    pub moved_lower: bool,
    pub moved_upper: bool,
    pub is_fixed: bool,
}

pub enum Reduction {
    Fixed {
        column: Column,
        position: Position,
    },
    Singleton(Tightening),
    /// The bounds came from the only other term of an equation, which was then substituted.
    Transfer {
        tightening: Tightening,
        from: Entry,
    },
    Forcing {
        row: usize,
        side: Position,
        terms: Box<[Entry]>,
    },
    Substituted {
        column: Column,
        row: usize,
        pivot: f64,
        side: Position,
    },
    Slack {
        row: usize,
        term: Entry,
    },
}

/// Where a variable stands when its product with `factor` is at `side`.
pub fn reaching(side: Position, factor: f64) -> Position {
    if (side == Position::Lower) == (factor > 0.0) {
        Position::Upper
    } else {
        Position::Lower
    }
}

/// The side of `factor · x` when `x` is at `position`.
fn following(position: Position, factor: f64) -> Position {
    reaching(position, -factor)
}

pub struct Postsolve {
    pub basis: Basis,
    pub reduced: Vec<f64>,
    pub duals: Vec<f64>,
}

impl Postsolve {
    pub fn new((cols, rows): (usize, usize)) -> Self {
        let basis = Basis {
            cols: vec![Position::Lower; cols],
            rows: vec![Position::Basic; rows],
        };
        Self {
            basis,
            reduced: vec![0.0; cols],
            duals: vec![0.0; rows],
        }
    }

    fn reduced_cost(&self, column: &Column) -> f64 {
        column.cost - Entry::dot(&column.entries, &self.duals)
    }

    /// Makes a row's term basic, and returns the change in the row's dual.
    fn enter(&mut self, row: usize, term: Entry) -> f64 {
        let change = std::mem::take(&mut self.reduced[term.index()]) / term.value;
        self.duals[row] += change;
        self.basis.cols[term.index()] = Position::Basic;
        change
    }

    /// The bound that the column rests on, if it is one that the row gave it.
    fn borrowed_bound(
        &mut self,
        &Tightening {
            term,
            moved_lower,
            moved_upper,
            is_fixed,
            ..
        }: &Tightening,
    ) -> Option<Position> {
        let position = &mut self.basis.cols[term.index()];
        if is_fixed && *position != Position::Basic {
            *position = if self.reduced[term.index()] >= 0.0 {
                Position::Lower
            } else {
                Position::Upper
            };
        }
        ((*position == Position::Lower && moved_lower)
            || (*position == Position::Upper && moved_upper))
            .then_some(*position)
    }

    pub fn undo(&mut self, reduction: &Reduction) {
        match *reduction {
            Reduction::Fixed {
                ref column,
                position,
            } => {
                self.basis.cols[column.index] = position;
                self.reduced[column.index] = self.reduced_cost(column);
            }
            Reduction::Singleton(ref tightening @ Tightening { row, term, .. }) => {
                if let Some(position) = self.borrowed_bound(tightening) {
                    self.enter(row, term);
                    self.basis.rows[row] = following(position, term.value);
                }
            }
            Reduction::Transfer {
                tightening: ref tightening @ Tightening { row, term, .. },
                from,
            } => {
                if let Some(position) = self.borrowed_bound(tightening) {
                    self.reduced[from.index()] = -from.value * self.enter(row, term);
                    self.basis.cols[from.index()] = following(position, -term.value * from.value);
                }
            }
            Reduction::Forcing {
                row,
                side,
                ref terms,
            } => {
                let sign = if side == Position::Lower { 1.0 } else { -1.0 };
                let need = |term: &&Entry| sign * self.reduced[term.index()] / term.value;
                if let Some(&neediest) = terms
                    .iter()
                    .filter(|term| need(term) > 0.0)
                    .max_by(|a, b| need(a).total_cmp(&need(b)))
                {
                    let dual = self.enter(row, neediest);
                    let others = terms.iter().filter(|term| term.index() != neediest.index());
                    for term in others {
                        self.reduced[term.index()] -= dual * term.value;
                    }
                    self.basis.rows[row] = side;
                }
            }
            Reduction::Substituted {
                ref column,
                row,
                pivot,
                side,
            } => {
                self.reduced[column.index] = self.reduced_cost(column);
                self.enter(row, Entry::new(column.index, pivot));
                self.basis.rows[row] = side;
            }
            Reduction::Slack { row, term } => {
                self.reduced[term.index()] = -term.value * self.duals[row];
                self.basis.cols[term.index()] =
                    match std::mem::replace(&mut self.basis.rows[row], Position::Lower) {
                        position @ (Position::Basic | Position::Zero) => position,
                        side => reaching(side, term.value),
                    };
            }
        }
    }
}
