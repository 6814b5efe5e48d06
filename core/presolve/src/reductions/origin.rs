//! Moves the origin to the relaxation's optimum, for integers too large to branch on.
//!
//! The search holds bounds as floats, which tell whole numbers apart only below 2⁵². So an integer
//! `x` that is far out at the optimum gets a twin `x′ = x − x₀`, with `x₀` whole and near its value
//! there. The rows are restated over the twins, and `x` stays only as a real that its twin defines.

use longeron_kernel::Stop;
use longeron_kernel::proof::Frame;
use longeron_kernel::rational_lp::{self, Answer, Column, Constraint, RationalLp};
use longeron_model::{Index, IndexVec, Model, Rational, Row, VarId, VarKind, Variable};

/// From here on a float LP no longer sees fractions.
const FAR: f64 = 1e9;

/// By variable, its twin and its origin.
type Twins = IndexVec<VarId, Option<(VarId, Rational)>>;

/// Says how many variables got a twin. Each is as `implied` as its original.
pub fn move_origin(
    model: &mut Model,
    implied: &mut Vec<bool>,
    mut frame: Option<&mut Frame>,
    stop: &Stop,
) -> usize {
    let Some(point) = relaxed_optimum(model, stop) else {
        return 0;
    };
    let mut moved = Model::default();
    moved.variables = model.variables.clone();
    let mut twins: Twins = IndexVec::filled(point.len(), None);
    let mut origins = Vec::new();
    implied.resize(point.len(), false);
    for (var, variable) in model.variables.enumerate() {
        let origin = point[var.index()].floor();
        if !variable.is_integer() || origin.to_f64().abs() < FAR {
            continue;
        }
        let twin = moved.variables.push(Variable {
            lower: variable.lower.as_ref().map(|lower| lower - &origin),
            upper: variable.upper.as_ref().map(|upper| upper - &origin),
            ..variable.clone()
        });
        moved.variables[var] = Variable {
            kind: VarKind::Continuous,
            lower: None,
            upper: None,
            name: None,
        };
        implied.push(implied[var.index()]);
        twins[var] = Some((twin, origin.clone()));
        origins.push((var, origin));
    }
    if origins.is_empty() {
        return 0;
    }
    for row in model.rows().iter() {
        let (terms, constant) = over_twins(&row.terms, &twins);
        moved.add_row(Row {
            terms,
            lower: row.lower.as_ref().map(|lower| lower - &constant),
            upper: row.upper.as_ref().map(|upper| upper - &constant),
            ..row.clone()
        });
    }
    for (var, twin) in twins.enumerate() {
        if let Some((twin, origin)) = twin {
            moved.add_row(Row {
                terms: vec![(var, Rational::ONE), (*twin, -Rational::ONE)],
                lower: Some(origin.clone()),
                upper: Some(origin.clone()),
                indicator: None,
                origin: None,
            });
        }
    }
    let mut objective = model.objectives[0].clone();
    let (costs, constant) = over_twins(&objective.expression.terms, &twins);
    if let Some(frame) = &mut frame {
        // Every row and bound says what it said before, and a twin's definition says nothing.
        frame.shift(&origins, costs.clone(), &constant);
        let trivial = frame.proof().tautology().fact.step;
        let steps = frame.steps_mut();
        for (var, _) in &origins {
            steps.bounds.push(steps.bounds[var.index()]);
        }
        steps.rows.resize(moved.rows().len(), [trivial; 2]);
    }
    objective.expression.terms = costs;
    objective.expression.constant += constant;
    moved.objectives.push(objective);
    *model = moved;
    origins.len()
}

/// The same sum as terms and a constant.
fn over_twins(terms: &[(VarId, Rational)], twins: &Twins) -> (Vec<(VarId, Rational)>, Rational) {
    let mut constant = Rational::ZERO;
    let mut moved = terms.to_vec();
    for (var, coefficient) in &mut moved {
        if let Some((twin, origin)) = &twins[*var] {
            constant += &*coefficient * origin;
            *var = *twin;
        }
    }
    moved.sort_by_key(|term| term.0);
    (moved, constant)
}

fn relaxed_optimum(model: &Model, stop: &Stop) -> Option<Vec<Rational>> {
    let column = |variable: &Variable| Column {
        cost: Rational::ZERO,
        lower: variable.lower.clone(),
        upper: variable.upper.clone(),
    };
    let plain = model.rows().iter().filter(|row| row.indicator.is_none());
    let mut lp = RationalLp {
        cols: model.variables.iter().map(column).collect(),
        rows: plain.map(Constraint::from).collect(),
    };
    // The lattice's bounds are rounded inwards, and cross if it has no point.
    let is_crossed = |col: &Column| matches!((&col.lower, &col.upper), (Some(a), Some(b)) if a > b);
    if lp.cols.iter().any(is_crossed) {
        return None;
    }
    for (var, cost) in &model.objectives[0].expression.terms {
        lp.cols[var.index()].cost = cost.clone();
    }
    match rational_lp::solve(&lp, None, stop) {
        Answer::Optimal { primal, .. } | Answer::Unbounded { primal, .. } => Some(primal),
        Answer::Infeasible { .. } | Answer::Stopped => None,
    }
}
