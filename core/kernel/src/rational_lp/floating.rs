//! The floating-point simplex as a source of bases. Nothing that it says is trusted.
//!
//! A basis whose exact solution is off by less than the simplex's tolerances needs *refinement*
//! (Gleixner, Steffy and Wolter): move the origin to that solution, replace the costs by the
//! reduced costs, and magnify until the errors show. That problem has the same optimal bases. Rows
//! carry reduced costs too, so each gets an explicit slack column.
//!
//! A row that has been scaled to integers may have coefficients of 70 digits. So floating point sees
//! each row, and the errors in it, divided by a power of two near its largest coefficient.

use longeron_lp_kernels::{
    Basis, Col, Limits, Lp, Plan, Position, Simplex, Status, Variable, solve_cold,
};
use longeron_model::Rational;

use super::fraction::Vector;
use super::watch::{Stopped, Watch};
use super::{Constraint, RationalLp};

/// Larger magnitudes are cut off, so that the simplex's products stay finite.
const HUGE: f64 = 1e60;
/// Beside errors magnified to about one, a bound this far away might as well be infinite.
const FAR: f64 = 1e8;
/// The simplex rescales costs by their typical size, so larger ones would hide the magnified errors
/// again.
const DEAR: f64 = 1e4;
/// Tighter than the simplex's own, since a few more iterations cost less than one more exact solve.
const TOLERANCE: f64 = 1e-9;
/// The magnification, as a power of two, of the side that a round of refinement is not correcting.
/// That side may have to move by its ordinary amounts, which must keep their precision.
const MODERATE: i64 = 8;
/// As a power of two.
const LARGEST_COST: i64 = 20;

pub enum Claim {
    /// The basis may be optimal.
    None,
    /// With the basic variable that could not be brought into range.
    Infeasible {
        farkas: Vec<f64>,
        variable: Option<usize>,
    },
    /// By column.
    Unbounded { ray: Vec<f64> },
}

pub struct Proposal {
    pub positions: Vec<Position>,
    pub claim: Claim,
}

/// The sizes of error that a round of refinement magnifies to one, as base-2 logarithms.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    pub primal: Option<f64>,
    pub dual: Option<f64>,
}

fn float(value: &Rational, shift: i64) -> f64 {
    (value.to_f64() * 2f64.powi(shift as i32)).clamp(-HUGE, HUGE)
}

/// The base-2 logarithm of the largest, within the range of floats.
fn exponent<'a>(values: impl Iterator<Item = &'a Rational>) -> i64 {
    let largest = values.fold(0.0, |largest, value| value.to_f64().abs().max(largest));
    if largest == 0.0 {
        0
    } else {
        largest.log2().clamp(-1000.0, 1000.0) as i64
    }
}

/// A variable's values are divided by 2 to this power, and its reduced cost is multiplied by that.
pub fn scale_of(lp: &RationalLp, variable: usize) -> i64 {
    variable
        .checked_sub(lp.cols.len())
        .map_or(0, |row| row_scale(&lp.rows[row]))
}

fn row_scale(row: &Constraint) -> i64 {
    exponent(row.terms.iter().map(|term| &term.1))
}

/// Costs are divided by 2 to this power.
pub fn cost_scale(lp: &RationalLp) -> i64 {
    (exponent(lp.cols.iter().map(|col| &col.cost)) - LARGEST_COST).max(0)
}

/// Bounds, with those beyond `limit` on their harmless side dropped.
fn interval(lower: Option<f64>, upper: Option<f64>, limit: f64) -> (f64, f64) {
    let lower = lower
        .filter(|&lower| lower > -limit)
        .map_or(f64::NEG_INFINITY, |lower| lower.min(HUGE));
    let upper = upper
        .filter(|&upper| upper < limit)
        .map_or(f64::INFINITY, |upper| upper.max(-HUGE));
    (lower.min(upper), upper)
}

/// Scaled.
pub fn terms(row: &Constraint) -> impl Iterator<Item = (Col, f64)> {
    let shift = -row_scale(row);
    row.terms
        .iter()
        .map(move |(col, value)| (*col, float(value, shift)))
        .filter(|(_, value)| value.abs() >= 1.0 / HUGE)
}

fn rounded(lp: &RationalLp, watch: &Watch) -> Result<Lp, Stopped> {
    let mut rounded = Lp::default();
    let range = |lower: &Option<Rational>, upper: &Option<Rational>, shift: i64| {
        let end = |end: &Option<Rational>| end.as_ref().map(|end| float(end, shift));
        interval(end(lower), end(upper), HUGE)
    };
    let cost_shift = -cost_scale(lp);
    for col in &lp.cols {
        let (lower, upper) = range(&col.lower, &col.upper, 0);
        rounded.add_col(float(&col.cost, cost_shift), lower, upper);
    }
    for row in &lp.rows {
        let (lower, upper) = range(&row.lower, &row.upper, -row_scale(row));
        rounded.add_row(lower, upper, terms(row));
        watch.spend(row.terms.len())?;
    }
    Ok(rounded)
}

pub fn solve(
    lp: &RationalLp,
    start: Option<Vec<Position>>,
    watch: &Watch,
) -> Result<Proposal, Stopped> {
    let (basis, claim) = run(
        lp,
        &rounded(lp, watch)?,
        start.map(|start| lp.basis(start)),
        watch,
    )?;
    Ok(Proposal {
        positions: lp.positions(&basis),
        claim,
    })
}

/// From `start`, or else with presolve and the plan's methods. Also returns their iterations.
pub fn solve_by(
    lp: &RationalLp,
    start: Option<&Basis>,
    plan: &Plan,
    watch: &Watch,
) -> Result<(Proposal, u64), Stopped> {
    if let Some(start) = start {
        return Ok((solve(lp, Some(lp.positions(start)), watch)?, 0));
    }
    let rounded = rounded(lp, watch)?;
    let start = solve_cold(&rounded, plan).ok_or(Stopped)?;
    if start.status == Status::Infeasible {
        // Presolve's basis need not be dual feasible for the whole LP. Without costs, any is.
        let (basis, claim) = run(
            lp,
            &rounded.without_costs(),
            Some(start.basis.clone()),
            watch,
        )?;
        if matches!(claim, Claim::Infeasible { .. }) {
            let positions = lp.positions(&basis);
            return Ok((Proposal { positions, claim }, start.iterations));
        }
    }
    let (basis, claim) = run(lp, &rounded, Some(start.basis), watch)?;
    let proposal = Proposal {
        positions: lp.positions(&basis),
        claim,
    };
    Ok((proposal, start.iterations))
}

/// One round of refinement. `values` and `costs` are the basis's exact values and reduced costs, by
/// variable.
pub fn refine(
    lp: &RationalLp,
    positions: &[Position],
    (values, costs): (&Vector, &Vector),
    errors: Errors,
    watch: &Watch,
) -> Result<Proposal, Stopped> {
    let (primal_shift, bound_limit) = errors
        .primal
        .map_or((MODERATE, HUGE), |log2| (-log2 as i64, FAR));
    let (dual_shift, cost_limit) = errors
        .dual
        .map_or((MODERATE, HUGE), |log2| (-log2 as i64, DEAR));
    let dual_shift = dual_shift - cost_scale(lp);
    let mut shifted = Lp::default();
    for (variable, (value, cost)) in values.entries.iter().zip(&costs.entries).enumerate() {
        let range = lp.range(variable);
        let scale = scale_of(lp, variable);
        let gap = |bound| {
            -values
                .estimate(&values.excess(value, bound))
                .shifted(primal_shift - scale)
        };
        let (lower, upper) = interval(range.lower.map(gap), range.upper.map(gap), bound_limit);
        let cost = if range.is_fixed() {
            0.0
        } else {
            costs.estimate(cost).shifted(dual_shift + scale)
        };
        shifted.add_col(cost.clamp(-cost_limit, cost_limit), lower, upper);
        watch.spend(value.size())?;
    }
    let width = lp.cols.len();
    for (slack, row) in (width..).zip(&lp.rows) {
        shifted.add_row(0.0, 0.0, terms(row).chain([(Col::new(slack), -1.0)]));
        watch.spend(row.terms.len())?;
    }
    let start = Basis {
        cols: positions.to_vec(),
        rows: vec![Position::Lower; lp.rows.len()],
    };
    let (
        Basis {
            cols: mut positions,
            rows,
        },
        claim,
    ) = run(lp, &shifted, Some(start), watch)?;
    for (slack, _) in positions[width..]
        .iter_mut()
        .zip(rows)
        .filter(|(_, row)| *row == Position::Basic)
    {
        *slack = Position::Basic;
    }
    Ok(Proposal { positions, claim })
}

/// `rounded` has the rows of `lp`, and its columns stand for the first variables of `lp`.
fn run(
    lp: &RationalLp,
    rounded: &Lp,
    start: Option<Basis>,
    watch: &Watch,
) -> Result<(Basis, Claim), Stopped> {
    let mut simplex = Simplex::new(rounded);
    simplex.set_tolerances(TOLERANCE, TOLERANCE);
    if let Some(start) = start {
        simplex.set_basis(&start);
    }
    // The cap only matters if the simplex cycles, and then exact pivots take over.
    let iterations = 200 + 20 * lp.variables() as u64;
    let interrupted = || watch.check().is_err();
    let claim = match simplex.solve(&Limits {
        iterations,
        interrupted: &interrupted,
        ..Limits::default()
    }) {
        Status::Interrupted => return Err(Stopped),
        Status::Infeasible => {
            let variable = simplex
                .infeasible_variable()
                .map(|variable| match variable {
                    Variable::Col(col) => col.index(),
                    Variable::Row(row) => lp.cols.len() + row.index(),
                });
            let unscaled = |(multiplier, row): (&f64, &Constraint)| {
                multiplier * 2f64.powi(-row_scale(row) as i32)
            };
            Claim::Infeasible {
                farkas: simplex
                    .farkas()
                    .iter()
                    .zip(&lp.rows)
                    .map(unscaled)
                    .collect(),
                variable,
            }
        }
        Status::Unbounded => Claim::Unbounded {
            ray: simplex.ray()[..lp.cols.len()].to_vec(),
        },
        Status::Optimal | Status::ObjectiveLimit | Status::IterationLimit | Status::Failed => {
            Claim::None
        }
    };
    Ok((simplex.basis(), claim))
}
