//! What both values of a 0-1 variable imply holds outright. These rows have no derivation, like
//! [`super::Implications`].

use longeron_model::{IndexVec, Rational};

use super::Row;
use super::implications::term;
use crate::bound::{Bound, Var};
use crate::engine::Engine;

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

    /// For the cases that a 0-1 variable is 0 and that it is 1. The engine is back at its root.
    pub fn consequences(at_zero: &Self, at_one: &Self, engine: &Engine) -> Vec<Consequence> {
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
        in_both.collect()
    }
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
