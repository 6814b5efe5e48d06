//! Formulas. Operands are read from the left, and a known one that settles the result hides those
//! after it.

use std::ops::Range;

use longeron_model::{Linear, Lit};

use super::Flattener;
use super::number::linear;
use super::quantifier::Domain;
use crate::imt::context::Result;
use crate::imt::encode::LinearExt;
use crate::imt::syntax::{Binder, Expr, Op, Relation};
use crate::table::{Formula, Value};

/// `difference ⋈ 0`.
pub type Comparison = (Linear, Relation);

/// Whether a formula's being true can only help the requirement around it, can only harm it, or
/// neither.
pub type Polarity = Option<bool>;

pub fn signed(polarity: Polarity, positive: bool) -> Polarity {
    polarity.map(|helps| helps == positive)
}

impl<'a> Flattener<'a> {
    pub(super) fn formula(&mut self, expr: &'a Expr) -> Result<Formula> {
        self.formula_as(expr, None)
    }

    /// With a polarity, the result need only be right in the direction that matters.
    pub(super) fn formula_as(&mut self, expr: &'a Expr, polarity: Polarity) -> Result<Formula> {
        let args = &expr.args[..];
        match &expr.op {
            Op::Not => Ok(!self.formula_as(&args[0], signed(polarity, false))?),
            Op::Or | Op::Bind(Binder::Exists, _) => self.disjunction(expr, true, polarity),
            Op::And | Op::Bind(Binder::Forall, _) => {
                Ok(!self.disjunction(expr, false, signed(polarity, false))?)
            }
            Op::Iff => args.iter().try_fold(Formula::Known(true), |left, arg| {
                let right = self.formula(arg)?;
                self.context.tick(1)?;
                self.encoder.iff(left, right)
            }),
            Op::Compare(relation) => {
                let left = self.value(&args[0])?;
                let right = self.value(&args[1])?;
                self.identity.notice_equation(
                    &left,
                    &right,
                    expr.span,
                    &self.tables,
                    &mut self.warnings,
                );
                self.compare(&left, *relation, &right)
            }
            Op::In(pairs) => {
                let row = self.value(&args[0])?;
                let table = self.value(&args[1])?;
                self.contains(expr, (&row, pairs, &table), polarity)
            }
            Op::Placed(map) => self.placed(*map, &args[0], &args[1]),
            Op::Distinct | Op::Separate(_) | Op::Colocate(_) => self.conjunction(expr),
            Op::Schedule { map, period, cost } => self.schedule(*map, *period, *cost, expr),
            _ => match self.value(expr)? {
                Value::Formula(formula) => Ok(formula),
                _ => unreachable!("the checker found a formula"),
            },
        }
    }

    fn disjunction(
        &mut self,
        expr: &'a Expr,
        positive: bool,
        polarity: Polarity,
    ) -> Result<Formula> {
        let mut lits = Vec::new();
        if self.disjuncts(expr, (positive, polarity), &mut lits)? {
            Ok(Formula::Known(true))
        } else {
            self.encoder.or(lits)
        }
    }

    /// Appends literals whose disjunction is `expr`, or its negation. Returns true instead if that
    /// is known to hold. The polarity is the disjunction's.
    pub(super) fn disjuncts(
        &mut self,
        expr: &'a Expr,
        way @ (positive, polarity): (bool, Polarity),
        lits: &mut Vec<Lit>,
    ) -> Result<bool> {
        let formula = match (&expr.op, positive) {
            (Op::Not, _) => return self.disjuncts(&expr.args[0], (!positive, polarity), lits),
            (Op::Or, true) | (Op::And, false) => {
                return self.any_disjuncts(&expr.args, 0..expr.args.len(), way, lits);
            }
            (Op::Bind(Binder::Exists, _), true) | (Op::Bind(Binder::Forall, _), false) => {
                match self.domain(expr)? {
                    Domain::Plain(list) => {
                        let way = (
                            positive,
                            self.polarity_before(expr.args[1].effects.has_range, polarity),
                        );
                        return self
                            .walk(expr, &list, |this, body| this.disjuncts(body, way, lits));
                    }
                    Domain::Table(table) => self.some_row(expr, &table, positive, polarity)?,
                }
            }
            _ => self
                .formula_as(expr, signed(polarity, positive))?
                .signed(positive),
        };
        match formula {
            Formula::Known(truth) => Ok(truth),
            Formula::Lit(lit) => {
                lits.push(lit);
                self.context.foresee(lits.len()).map(|()| false)
            }
        }
    }

    /// The polarity for a formula that, if it is known, may hide a range. A query that is given a
    /// polarity may leave open what its rows settle, or settle what they leave open.
    pub(super) fn polarity_before(&self, has_range: bool, polarity: Polarity) -> Polarity {
        if self.run.forgo_shortcut(has_range && polarity.is_some()) {
            None
        } else {
            polarity
        }
    }

    /// As [`Self::disjuncts`], for some of a connective's operands.
    pub(super) fn any_disjuncts(
        &mut self,
        args: &'a [Expr],
        positions: Range<usize>,
        (positive, polarity): (bool, Polarity),
        lits: &mut Vec<Lit>,
    ) -> Result<bool> {
        let last_range = args
            .iter()
            .rposition(|arg| arg.effects.has_range)
            .unwrap_or(0);
        for at in positions {
            self.context.tick(1)?;
            let way = (positive, self.polarity_before(at < last_range, polarity));
            match self.disjuncts(&args[at], way, lits) {
                Ok(false) => {}
                Ok(true) => return Ok(true),
                Err(error) => {
                    return self
                        .excuse(error, args, at, (positive, polarity))
                        .map(|()| true);
                }
            }
        }
        Ok(false)
    }

    pub(super) fn compare(
        &mut self,
        left: &Value,
        relation: Relation,
        right: &Value,
    ) -> Result<Formula> {
        let equal = relation == Relation::Equal;
        match (left, right) {
            (Value::Number(a), Value::Number(b)) => Ok(Formula::Known(relation.admits(a.cmp(b)))),
            (Value::Text(_), Value::Text(_)) | (Value::Instance(_), Value::Instance(_)) => {
                Ok(Formula::Known((left == right) == equal))
            }
            (Value::Formula(a), Value::Formula(b)) if equal || relation == Relation::Unequal => {
                Ok(self.encoder.iff(*a, *b)?.signed(equal))
            }
            (Value::Choice(cases), other) | (other, Value::Choice(cases)) => {
                Ok(self.choice_equals(cases, other)?.signed(equal))
            }
            (Value::Tuple(parts), other) | (other, Value::Tuple(parts)) => {
                let same = parts.iter().enumerate().map(|(at, part)| {
                    self.field_of(other, at)
                        .and_then(|other| self.compare(part, Relation::Equal, &other))
                });
                let same = same.collect::<Result<Vec<_>>>()?;
                Ok(self.encoder.all(same)?.signed(equal))
            }
            (Value::List(a), Value::List(b)) => {
                let same = a
                    .iter()
                    .zip(b.iter())
                    .map(|(a, b)| self.compare(&a, Relation::Equal, &b))
                    .collect::<Result<Vec<_>>>()?;
                Ok(self
                    .encoder
                    .all(same.into_iter().chain([Formula::Known(a.len() == b.len())]))?
                    .signed(equal))
            }
            _ => {
                let difference = self.coded(left)?.minus(&self.coded(right)?);
                self.context.tick(difference.terms.len())?;
                self.encoder.compare(&difference, relation)
            }
        }
    }

    /// A number that is equal for equal values of one type.
    pub(super) fn coded(&mut self, value: &Value) -> Result<Linear> {
        match value {
            Value::Witness(cell) => self.witness_identity(cell),
            Value::Choice(cases) => self.coded_choice(cases),
            _ => Ok(self.codes.assign(value).map_or_else(
                || linear(value),
                |code| Linear {
                    terms: Vec::new(),
                    constant: code.into(),
                },
            )),
        }
    }

    fn conjunction(&mut self, expr: &'a Expr) -> Result<Formula> {
        let mut parts = Vec::new();
        self.comparisons(expr, &mut |this, (difference, relation)| {
            parts.push(this.encoder.compare(&difference, relation)?);
            Ok(())
        })?;
        self.encoder.all(parts)
    }

    /// Visits the normalised comparisons whose conjunction is a `distinct`, `sep` or `coloc`.
    pub(super) fn comparisons(
        &mut self,
        expr: &'a Expr,
        visit: &mut dyn FnMut(&mut Self, Comparison) -> Result<()>,
    ) -> Result<()> {
        match expr.op {
            Op::Separate(map) => self.separate(map, &expr.args[0], visit),
            Op::Colocate(map) => self.colocate(map, &expr.args[0], visit),
            _ => self
                .distinct_items(&expr.args[0])
                .and_then(|items| self.pairs(items, visit)),
        }
    }
}
