//! Gives a search over unbounded integers something bounded to branch on, after Bromberger, "A
//! reduction from unbounded linear mixed arithmetic problems into bounded problems" (2018).
//!
//! Let `L` be the span of the directions in which the relaxation goes on for ever without getting
//! worse. An integer form `π·x` is bounded exactly if it vanishes on `L`. We add a variable for
//! each member of a basis of those forms. Once they are all whole, the rest of the relaxation is
//! wide enough in every integer direction to hold a solution. So a search that branches on them
//! first ends if there is no solution, and a fair one finds a solution if there is one.

use longeron_kernel::Stop;
use longeron_kernel::proof::Frame;
use longeron_kernel::rational_lp::{self, Answer, Column, Constraint, RationalLp};
use longeron_lp_kernels::Col;
use longeron_model::{Model, Rational, Row, VarId, VarKind, Variable};

/// The elimination is dense.
const MAX_VARIABLES: usize = 400;

type Form = Vec<Rational>;

/// Adds the variables, and says which of the old ones are unbounded.
pub fn add_bounded_forms(
    model: &mut Model,
    mut frame: Option<&mut Frame>,
    stop: &Stop,
) -> Option<Vec<bool>> {
    let is_open = |variable: &Variable| variable.lower.is_none() || variable.upper.is_none();
    let open: Vec<VarId> = model
        .variables
        .ids()
        .filter(|&var| is_open(&model.variables[var]))
        .collect();
    let mut forms =
        (open.len() <= MAX_VARIABLES).then(|| vanishing_forms(model, &open, stop))??;
    for place in (0..open.len()).filter(|&place| !model.variables[open[place]].is_integer()) {
        eliminate(&mut forms, place, stop)?;
    }
    let unbounded = model.variables.iter().map(is_open).collect();
    for form in lattice_basis(forms, open.len(), stop)? {
        let var = model.variables.push(Variable {
            kind: VarKind::Integer,
            lower: None,
            upper: None,
            name: None,
        });
        let mut terms: Vec<_> = open
            .iter()
            .copied()
            .zip(form)
            .filter(|term| !term.1.is_zero())
            .collect();
        if let Some(frame) = &mut frame {
            frame.extend(
                &[terms.clone()],
                model.objectives[0].expression.terms.clone(),
            );
            let is_defined = frame.proof().tautology().fact.step;
            frame.steps_mut().bounds.push(Default::default());
            frame.steps_mut().rows.push([is_defined; 2]);
        }
        terms.push((var, -Rational::ONE));
        model.add_row(Row {
            terms,
            lower: Some(Rational::ZERO),
            upper: Some(Rational::ZERO),
            indicator: None,
            origin: None,
        });
    }
    Some(unbounded)
}

/// The rows, bounds and objective that no direction of recession moves, over the open variables.
/// Each limit gets a margin of up to 1, and maximising their sum leaves a margin of 0 only where it
/// must be.
fn vanishing_forms(model: &Model, open: &[VarId], stop: &Stop) -> Option<Vec<Form>> {
    let units: Vec<_> = open.iter().map(|&var| vec![(var, Rational::ONE)]).collect();
    let bounds = units.iter().zip(open).map(|(terms, &var)| {
        (
            terms,
            [&model.variables[var].lower, &model.variables[var].upper].map(Option::is_some),
        )
    });
    let rows = model
        .rows()
        .iter()
        .filter(|row| row.indicator.is_none())
        .map(|row| (&row.terms, [row.lower.is_some(), row.upper.is_some()]));
    let objective = model
        .objectives
        .iter()
        .map(|objective| (&objective.expression.terms, [false, true]));
    let mut lp = RationalLp {
        cols: vec![Column::default(); open.len()],
        rows: Vec::new(),
    };
    for (terms, [has_lower, has_upper]) in bounds.chain(rows).chain(objective) {
        let mut terms: Vec<_> = terms
            .iter()
            .filter_map(|(var, value)| {
                Some((Col::new(open.binary_search(var).ok()?), value.clone()))
            })
            .collect();
        if !terms.is_empty() && (has_lower || has_upper) {
            terms.push((
                Col::new(lp.cols.len()),
                Rational::from(if has_upper { 1 } else { -1 }),
            ));
            lp.cols.push(Column {
                cost: -Rational::ONE,
                lower: Some(Rational::ZERO),
                upper: Some(Rational::from(has_lower != has_upper)),
            });
            lp.rows.push(Constraint {
                terms,
                lower: has_lower.then_some(Rational::ZERO),
                upper: has_upper.then_some(Rational::ZERO),
            });
        }
    }
    let Answer::Optimal { primal, .. } = rational_lp::solve(&lp, None, stop) else {
        return None;
    };
    let dense = |row: &Constraint| {
        let mut form = vec![Rational::ZERO; open.len()];
        for (col, value) in row.terms[..row.terms.len() - 1].iter() {
            form[col.index()] = value.clone();
        }
        form
    };
    Some(
        lp.rows
            .iter()
            .zip(&primal[open.len()..])
            .filter(|(_, margin)| margin.is_zero())
            .map(|(row, _)| dense(row))
            .collect(),
    )
}

fn add_multiple(target: &mut [Rational], factor: &Rational, source: &[Rational]) {
    if factor.is_zero() {
        return;
    }
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// Leaves forms that span those combinations in which the variable at `place` is absent.
fn eliminate(forms: &mut Vec<Form>, place: usize, stop: &Stop) -> Option<()> {
    if let Some(pivot) = forms
        .iter()
        .position(|form| !form[place].is_zero())
        .map(|at| forms.swap_remove(at))
    {
        for form in forms {
            let factor = -(&form[place] / &pivot[place]);
            add_multiple(form, &factor, &pivot);
        }
    }
    (!stop.is_due()).then_some(())
}

/// A basis of the integer vectors in the forms' span. Euclid's steps on the columns bring the forms
/// to echelon shape, and their inverses, applied to the rows of the identity, keep each form the
/// same combination of those rows.
fn lattice_basis(mut forms: Vec<Form>, width: usize, stop: &Stop) -> Option<Vec<Form>> {
    let mut basis: Vec<Form> = (0..width)
        .map(|row| (0..width).map(|col| Rational::from(row == col)).collect())
        .collect();
    let mut rank = 0;
    while let Some(form) = forms.last_mut() {
        (!stop.is_due()).then_some(())?;
        let unit = Rational::common_unit(form.iter());
        for value in form.iter_mut() {
            *value /= &unit;
        }
        let Some(least) = (rank..width)
            .filter(|&col| !form[col].is_zero())
            .min_by_key(|&col| form[col].abs())
        else {
            forms.pop();
            continue;
        };
        let quotients: Form = form
            .iter()
            .map(|value| (value / &form[least] + Rational::new(1, 2)).floor())
            .collect();
        let mut is_alone = true;
        for col in (rank..width).filter(|&col| col != least && !quotients[col].is_zero()) {
            for form in forms.iter_mut() {
                form[col] = &form[col] - &quotients[col] * &form[least];
            }
            let row = basis[col].clone();
            add_multiple(&mut basis[least], &quotients[col], &row);
            is_alone = false;
        }
        if is_alone {
            for form in forms.iter_mut() {
                form.swap(rank, least);
            }
            basis.swap(rank, least);
            rank += 1;
        }
    }
    basis.truncate(rank);
    Some(basis)
}
