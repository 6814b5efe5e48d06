//! The elastic problem: minimise the total violation of the rows.
//!
//! It always has an optimum, so refinement can work on it when floating point claims infeasibility
//! with multipliers that prove nothing. A positive optimum's duals are Farkas multipliers, and a
//! zero optimum's basis is feasible.

use longeron_lp_kernels::{Col, Position};
use longeron_model::Rational;

use super::{Column, RationalLp};

pub struct Elastic {
    pub lp: RationalLp,
    /// For each added column, the row that it relaxes.
    relaxed: Vec<usize>,
}

pub fn without_objective(lp: &RationalLp) -> RationalLp {
    let mut lp = lp.clone();
    for col in lp.cols.iter_mut() {
        col.cost = Rational::ZERO;
    }
    lp
}

impl Elastic {
    pub fn new(original: &RationalLp) -> Self {
        let mut lp = without_objective(original);
        let mut relaxed = Vec::new();
        for row in 0..lp.rows.len() {
            for (side, sign) in [(Position::Lower, 1), (Position::Upper, -1)] {
                if original.range(original.cols.len() + row).at(side).is_some() {
                    lp.rows[row]
                        .terms
                        .push((Col::new(lp.cols.len()), sign.into()));
                    lp.cols.push(Column {
                        cost: Rational::ONE,
                        lower: Some(Rational::ZERO),
                        upper: None,
                    });
                    relaxed.push(row);
                }
            }
        }
        Self { lp, relaxed }
    }

    fn original_width(&self) -> usize {
        self.lp.cols.len() - self.relaxed.len()
    }

    /// The same basis in the elastic problem.
    pub fn extend(&self, mut positions: Vec<Position>) -> Vec<Position> {
        let width = self.original_width();
        positions.splice(width..width, self.relaxed.iter().map(|_| Position::Lower));
        positions
    }

    /// The basis of the original problem in which each row takes over from its added columns.
    pub fn restrict(&self, mut positions: Vec<Position>) -> Vec<Position> {
        let width = self.original_width();
        let added: Vec<_> = positions.drain(width..self.lp.cols.len()).collect();
        for (row, _) in self
            .relaxed
            .iter()
            .zip(added)
            .filter(|(_, position)| *position == Position::Basic)
        {
            positions[width + row] = Position::Basic;
        }
        positions
    }
}
