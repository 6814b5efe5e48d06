//! What both values of a 0-1 variable imply holds outright.

use longeron_model::{IndexVec, Rational};

use super::Row;
use super::implications::term;
use super::literal_cut::{bounded_by, join_on};
use crate::bound::{Bound, Side, Var};
use crate::engine::Engine;
use crate::proof::{AtMost, Step, Sum};

#[derive(Clone, Copy, Debug)]
struct Narrowed {
    var: Var,
    lower: f64,
    upper: f64,
}

/// The integers that one decision narrows.
#[derive(Debug)]
pub struct Probe {
    decision: Bound,
    /// By variable.
    narrowed: Vec<Narrowed>,
}

/// A row about one integer that holds in both cases.
#[derive(Debug)]
pub enum Consequence {
    /// The hull of its two ranges.
    Bounds {
        var: Var,
        lower: f64,
        upper: f64,
        row: Row,
    },
    /// It is fixed both times, and so is an affine function of the variable that was decided.
    Equation { var: Var, row: Row },
}

impl Probe {
    /// The engine must have made one decision.
    pub fn new(engine: &mut Engine) -> Self {
        assert_eq!(engine.level(), 1);
        let decision = engine
            .decisions()
            .next()
            .expect("the decision was not implied");
        let integer = engine.problem().integer();
        let implied = engine
            .bounds_above(0)
            .skip(1)
            .map(|bound| bound.signed_var.var());
        let mut vars: Vec<Var> = implied.filter(|&var| integer[var]).collect();
        engine.charge(8 * vars.len() as u64);
        vars.sort_unstable();
        vars.dedup();
        let range = |var: Var| Narrowed {
            var,
            lower: engine.lower(var),
            upper: engine.upper(var),
        };
        Self {
            decision,
            narrowed: vars.into_iter().map(range).collect(),
        }
    }

    /// For the cases that a 0-1 variable is 0 and that it is 1, those that are wanted and are not
    /// known already. The engine is back at its root.
    pub fn consequences(
        at_zero: &Self,
        at_one: &Self,
        mut wants_equation: impl FnMut(Var) -> bool,
        engine: &mut Engine,
    ) -> Vec<Consequence> {
        let probed = at_one.decision.signed_var.var();
        let integer = engine.problem().integer();
        assert!(
            at_one.decision == Bound::at_least(probed, 1.0) && at_zero.decision == !at_one.decision
        );
        assert!(
            integer[probed]
                && engine.level() == 0
                && engine.lower(probed) >= 0.0
                && engine.upper(probed) <= 1.0
        );
        let in_both = at_zero.narrowed.iter().filter_map(|&down| {
            let at = at_one
                .narrowed
                .binary_search_by_key(&down.var, |up| up.var)
                .ok()?;
            consequence(probed, down, at_one.narrowed[at], integer)
        });
        let is_wanted = |consequence: &Consequence| match *consequence {
            Consequence::Bounds {
                var, lower, upper, ..
            } => lower > engine.lower(var) || upper < engine.upper(var),
            Consequence::Equation { var, .. } => wants_equation(var),
        };
        let mut wanted: Vec<_> = in_both.filter(is_wanted).collect();
        if engine.proof().is_on()
            && !wanted.is_empty()
            && derive(&mut wanted, at_one.decision, engine).is_none()
        {
            wanted.clear();
        }
        wanted
    }
}

/// Few probes have consequences, so both cases are only justified now, by propagating them again.
fn derive(consequences: &mut [Consequence], decision: Bound, engine: &mut Engine) -> Option<()> {
    let mut rows: Vec<&mut Row> = consequences
        .iter_mut()
        .map(|(Consequence::Bounds { row, .. } | Consequence::Equation { row, .. })| row)
        .collect();
    let mut sides = Vec::new();
    for (position, row) in rows.iter().enumerate() {
        sides.extend(
            Side::BOTH
                .into_iter()
                .filter_map(|side| Some((position, side, row.known(side)?.claim))),
        );
    }
    let [inside, outside] = [decision, !decision].map(|case| {
        let steps = engine.decide(case).ok().and_then(|()| {
            sides
                .iter()
                .map(|side| by_bounds(&side.2, engine))
                .collect::<Option<Vec<_>>>()
        });
        engine.backtrack(0);
        steps
    });
    for (((position, side, claim), inside), outside) in sides.into_iter().zip(inside?).zip(outside?)
    {
        rows[position].set_step(
            side,
            join_on(decision, claim, [inside, outside], engine)
                .fact
                .step,
        );
    }
    Some(())
}

/// `None` unless the present bounds imply the claim.
fn by_bounds(claim: &AtMost, engine: &mut Engine) -> Option<Step> {
    let most = |(var, coefficient): &(_, Rational)| {
        let side = if coefficient.is_positive() {
            Side::Upper
        } else {
            Side::Lower
        };
        Some(-(Rational::from_f64(engine.lower(bounded_by(*var, side)))? * coefficient.abs()))
    };
    if claim.terms.iter().map(most).sum::<Option<Rational>>()? > claim.limit {
        return None;
    }
    let sum = Sum::new(claim.clone())
        .with_bounds(|var, side| engine.justify_lower(bounded_by(var, side)));
    Some(sum.derive(engine.proof()).fact.step)
}

fn consequence(
    probed: Var,
    down: Narrowed,
    up: Narrowed,
    integer: &IndexVec<Var, bool>,
) -> Option<Consequence> {
    let var = down.var;
    let mut terms = vec![term(var.into(), Rational::ONE)];
    if down.lower == down.upper && up.lower == up.upper && down.lower != up.lower {
        let at_zero = Rational::from_f64(down.lower)?;
        terms.push(term(
            probed.into(),
            &at_zero - Rational::from_f64(up.lower)?,
        ));
        let row = Row::inferred(terms, Some(at_zero.clone()), at_zero, integer);
        return Some(Consequence::Equation { var, row });
    }
    let lower = down.lower.min(up.lower);
    let upper = down.upper.max(up.upper);
    let row = Row::inferred(
        terms,
        Rational::from_f64(lower),
        Rational::from_f64(upper)?,
        integer,
    );
    Some(Consequence::Bounds {
        var,
        lower,
        upper,
        row,
    })
}
