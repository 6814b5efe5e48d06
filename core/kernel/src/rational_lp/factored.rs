//! A basis with its exact factorisation, and the vectors that it determines.
//!
//! Basic rows impose nothing, so the system has only the *tight* rows, those that are nonbasic, and
//! the basic columns.

use longeron_lp_kernels::Position;
use longeron_model::Rational;

use super::RationalLp;
use super::fraction::{Fraction, Vector};
use super::linear::{Field, Sparse, System};
use super::watch::{Stopped, Watch};

pub struct Factored<'a> {
    pub lp: &'a RationalLp,
    /// By variable. Every nonbasic position exists.
    pub positions: Vec<Position>,
    basic_cols: Vec<usize>,
    tight_rows: Vec<usize>,
    system: System<'a>,
}

impl<'a> Factored<'a> {
    /// Factorises the basis, after replacing its dependent columns by rows. A nonsingular basis
    /// never changes.
    pub fn new(
        lp: &'a RationalLp,
        mut positions: Vec<Position>,
        watch: &Watch,
    ) -> Result<Self, Stopped> {
        for (variable, position) in positions
            .iter_mut()
            .enumerate()
            .filter(|(_, at)| **at != Position::Basic)
        {
            *position = lp.range(variable).resting(*position);
        }
        let mut field = Field::FIRST;
        loop {
            let repaired = match Self::modulo(lp, positions.clone(), field, watch)? {
                Ok(factored) => return Ok(factored),
                Err(repaired) => repaired,
            };
            if let Ok(factored) = Self::modulo(lp, repaired, field, watch)?
                && factored.shows_singular(&positions, watch)?
            {
                return Ok(factored);
            }
            // The prime divides a determinant that is not zero.
            field = field.next();
        }
    }

    /// Whether `original`, which this basis repairs, is not square or has a null vector over the
    /// rationals.
    fn shows_singular(&self, original: &[Position], watch: &Watch) -> Result<bool, Stopped> {
        let width = self.lp.cols.len();
        let changed = |&variable: &usize| original[variable] != self.positions[variable];
        let Some(dropped) = (0..width).find(changed) else {
            return Ok(true);
        };
        let rates = self
            .lp
            .with_activities(&self.direction(dropped, true, watch)?, watch)?;
        Ok((width..original.len())
            .filter(changed)
            .all(|row| rates.entries[row].is_zero()))
    }

    /// The factorisation, or else a basis with fewer columns that is nonsingular modulo the prime.
    fn modulo(
        lp: &'a RationalLp,
        mut positions: Vec<Position>,
        field: Field,
        watch: &Watch,
    ) -> Result<Result<Self, Vec<Position>>, Stopped> {
        let width = lp.cols.len();
        let basic_cols: Vec<_> = (0..width)
            .filter(|&col| positions[col] == Position::Basic)
            .collect();
        let tight_rows: Vec<_> = (0..lp.rows.len())
            .filter(|&row| positions[width + row] != Position::Basic)
            .collect();
        let mut places = vec![None; width];
        for (place, &col) in basic_cols.iter().enumerate() {
            places[col] = Some(place);
        }
        let mut matrix = Sparse::default();
        for &row in &tight_rows {
            let terms = lp.rows[row]
                .terms
                .iter()
                .filter(|(_, coefficient)| !coefficient.is_zero());
            matrix.push_line(
                terms.filter_map(|(col, coefficient)| Some((places[col.index()]?, coefficient))),
            );
        }
        Ok(match System::new(matrix, basic_cols.len(), field, watch)? {
            Ok(system) => Ok(Self {
                lp,
                positions,
                basic_cols,
                tight_rows,
                system,
            }),
            Err(dependent) => {
                for col in dependent.cols.into_iter().map(|place| basic_cols[place]) {
                    positions[col] = lp.range(col).resting(Position::Lower);
                }
                for place in dependent.rows {
                    positions[width + tight_rows[place]] = Position::Basic;
                }
                Err(positions)
            }
        })
    }

    /// The basic solution, by column.
    pub fn primal(&self, watch: &Watch) -> Result<Vector, Stopped> {
        let bound = |variable| self.lp.range(variable).at(self.positions[variable]);
        self.complete(
            |variable| bound(variable).map_or(Fraction::ZERO, Fraction::from),
            watch,
        )
    }

    /// How the columns move as the nonbasic `entering` rises or falls by one.
    pub fn direction(
        &self,
        entering: usize,
        rises: bool,
        watch: &Watch,
    ) -> Result<Vector, Stopped> {
        let step = Fraction::integer(if rises { 1 } else { -1 }.into());
        self.complete(
            |variable| {
                if variable == entering {
                    step.clone()
                } else {
                    Fraction::ZERO
                }
            },
            watch,
        )
    }

    /// The columns' values that follow from the nonbasic variables'. `value` is zero for a basic
    /// variable.
    fn complete(
        &self,
        value: impl Fn(usize) -> Fraction,
        watch: &Watch,
    ) -> Result<Vector, Stopped> {
        let width = self.lp.cols.len();
        let entries: Vec<_> = (0..width).map(&value).collect();
        let remainder = |&row: &usize| {
            let mut remainder = self.lp.rows[row].activity(&entries, watch)?.negated();
            remainder.add_product(&Rational::ONE, &value(width + row));
            Ok(remainder)
        };
        let rhs: Vec<_> = self
            .tight_rows
            .iter()
            .map(remainder)
            .collect::<Result<_, _>>()?;
        self.system
            .solve(&rhs, watch)?
            .scattered(&self.basic_cols, entries, watch)
    }

    /// The duals, by row.
    pub fn duals(&self, watch: &Watch) -> Result<Vector, Stopped> {
        let costs: Vec<_> = self
            .basic_cols
            .iter()
            .map(|&col| Fraction::from(&self.lp.cols[col].cost))
            .collect();
        self.multipliers(&costs, vec![Fraction::ZERO; self.lp.rows.len()], watch)
    }

    /// The duals for the objective of bringing some basic variables back to the bounds that they
    /// lie beyond. They are Farkas multipliers if no nonbasic variable can help with that.
    pub fn repair_duals(
        &self,
        violations: &[(usize, Position)],
        watch: &Watch,
    ) -> Result<Vector, Stopped> {
        let width = self.lp.cols.len();
        let mut costs = vec![Fraction::ZERO; width];
        let mut duals = vec![Fraction::ZERO; self.lp.rows.len()];
        for &(variable, side) in violations {
            let cost = Fraction::integer(if side == Position::Upper { 1 } else { -1 }.into());
            match variable.checked_sub(width) {
                None => costs[variable].add_product(&Rational::ONE, &cost),
                Some(row) => {
                    for (col, value) in self.lp.rows[row].terms.iter() {
                        costs[col.index()].add_product(value, &cost);
                    }
                    duals[row] = cost.negated();
                }
            }
        }
        let costs: Vec<_> = self
            .basic_cols
            .iter()
            .map(|&col| costs[col].clone())
            .collect();
        self.multipliers(&costs, duals, watch)
    }

    /// Fills in the tight rows' multipliers, which price the basic columns at `costs`.
    fn multipliers(
        &self,
        costs: &[Fraction],
        entries: Vec<Fraction>,
        watch: &Watch,
    ) -> Result<Vector, Stopped> {
        self.system
            .solve_transposed(costs, watch)?
            .scattered(&self.tight_rows, entries, watch)
    }

    /// The basic variables that are out of range, each with the bound that it lies beyond.
    pub fn violations(&self, values: &Vector) -> Vec<(usize, Position)> {
        let basic = (0..self.positions.len())
            .filter(|&variable| self.positions[variable] == Position::Basic);
        let side = |variable| {
            self.lp
                .range(variable)
                .violated(values, &values.entries[variable])
        };
        basic
            .filter_map(|variable| Some((variable, side(variable)?)))
            .collect()
    }

    /// The nonbasic variables whose reduced costs have the wrong sign, in order.
    pub fn improving<'b>(&'b self, costs: &'b Vector) -> impl Iterator<Item = usize> + 'b {
        let improves = |&at: &usize| {
            self.lp
                .range(at)
                .can_improve(self.positions[at], &costs.entries[at])
        };
        (0..self.positions.len()).filter(improves)
    }
}
