//! Special ordered sets and semi-continuous variables, as 0-1 variables and indicator rows. No
//! bound is invented.
//!
//! Each such variable gets a literal for being positive and one for being negative, as far as its
//! bounds allow either. Where the literal fails, an indicator row keeps the variable from that side
//! of zero.

use longeron_model::{
    Definition, Function, Linear, Lit, Model, OriginId, Rational, Row, VarId, Variable,
};

pub(crate) struct OrderedSet {
    /// 1 or 2: how many members may be other than zero. Two must be neighbours.
    pub width: usize,
    /// With their weights, which give the order.
    pub members: Vec<(VarId, Rational)>,
    pub origin: OriginId,
}

pub(crate) fn define(model: &mut Model, function: Function) -> Lit {
    let var = model.variables.push(Variable::binary());
    model.definitions.push(Definition { var, function });
    var.into()
}

/// `Σ weight · literal`.
pub(crate) fn weighted(literals: impl IntoIterator<Item = (Lit, Rational)>) -> Linear {
    let mut sum = Linear::default();
    for (literal, weight) in literals {
        sum.constant += &weight * Rational::from(!literal.positive);
        sum.terms
            .push((literal.var, if literal.positive { weight } else { -weight }));
    }
    sum
}

pub(crate) fn at_most(
    model: &mut Model,
    sum: Linear,
    limit: i64,
    indicator: Option<Lit>,
    origin: Option<OriginId>,
) {
    model.add_row(Row {
        terms: sum.terms,
        lower: None,
        upper: Some(Rational::from(limit) - sum.constant),
        indicator,
        origin,
    });
}

/// The literals of which one holds if the variable is not zero.
fn nonzero(model: &mut Model, var: VarId) -> Vec<Lit> {
    let variable = &model.variables[var];
    let possible = [
        (1, variable.upper.as_ref().is_none_or(Rational::is_positive)),
        (
            -1,
            variable.lower.as_ref().is_none_or(Rational::is_negative),
        ),
    ];
    let side = |(sign, _): (i32, bool)| {
        let signed = Linear {
            terms: vec![(var, sign.into())],
            constant: Rational::ZERO,
        };
        let stays = define(model, Function::NonPositive(Box::new(signed.clone())));
        at_most(model, signed, 0, Some(stays), None);
        !stays
    };
    possible
        .into_iter()
        .filter(|side| side.1)
        .map(side)
        .collect()
}

impl OrderedSet {
    /// Fails on two equal weights, which leave the order open.
    pub fn add_to(mut self, model: &mut Model) -> Result<(), String> {
        self.members.sort_by(|a, b| a.1.cmp(&b.1));
        if let Some(pair) = self
            .members
            .windows(2)
            .find(|pair| self.width > 1 && pair[0].1 == pair[1].1)
        {
            return Err(format!(
                "two members of this set have the weight {}",
                pair[0].1
            ));
        }
        let mut vars: Vec<_> = self.members.iter().map(|member| member.0).collect();
        vars.sort_unstable();
        if vars.windows(2).any(|pair| pair[0] == pair[1]) {
            return Err("a variable is in this set twice".to_owned());
        }
        let members: Vec<Vec<Lit>> = self
            .members
            .iter()
            .map(|member| nonzero(model, member.0))
            .collect();
        let mut chosen: Vec<Lit> = if self.width == 1 {
            members.concat()
        } else {
            Vec::new()
        };
        // A member *opens* the pair if it is not zero and the one before it has not opened one.
        if self.width > 1 {
            for literals in members.iter() {
                let is_used = define(model, Function::Or(literals[..].into()));
                let previous = chosen.last().copied();
                let opens = !define(
                    model,
                    Function::Or(previous.into_iter().chain([!is_used]).collect()),
                );
                for cause in literals.iter().map(|&literal| (literal, Rational::ONE)) {
                    at_most(
                        model,
                        weighted([cause, (is_used, -Rational::ONE)]),
                        0,
                        None,
                        None,
                    );
                }
                let covers = previous
                    .into_iter()
                    .chain([opens])
                    .map(|literal| (literal, -Rational::ONE));
                at_most(
                    model,
                    weighted(covers.chain([(is_used, Rational::ONE)])),
                    0,
                    None,
                    None,
                );
                chosen.push(opens);
            }
        }
        at_most(
            model,
            weighted(chosen.into_iter().map(|literal| (literal, Rational::ONE))),
            1,
            None,
            Some(self.origin),
        );
        Ok(())
    }
}

/// Lets the variable be zero as well as within its bounds.
pub(crate) fn make_semi_continuous(model: &mut Model, var: VarId, origin: OriginId) {
    let variable = &mut model.variables[var];
    let lower = variable.lower.clone();
    let upper = variable.upper.clone();
    variable.lower = lower.clone().map(|lower| lower.min(Rational::ZERO));
    variable.upper = upper.clone().map(|upper| upper.max(Rational::ZERO));
    if (&variable.lower, &variable.upper) != (&lower, &upper) {
        for indicator in nonzero(model, var) {
            model.add_row(Row {
                terms: vec![(var, Rational::ONE)],
                lower: lower.clone(),
                upper: upper.clone(),
                indicator: Some(indicator),
                origin: Some(origin),
            });
        }
    }
}

/// The indicator `var = value`, if the variable is 0-1.
pub(crate) fn indicator_literal(
    model: &Model,
    var: VarId,
    value: bool,
) -> Result<Lit, &'static str> {
    let Variable { lower, upper, .. } = &model.variables[var];
    let is_narrow = lower.as_ref().is_some_and(|lower| !lower.is_negative())
        && upper.as_ref().is_some_and(|upper| *upper <= Rational::ONE);
    (is_narrow && model.variables[var].is_integer())
        .then_some(Lit {
            var,
            positive: value,
        })
        .ok_or("an indicator must be a binary variable")
}
