//! Formulas. Operands are read from the left, and a known one that settles the result hides those after it.

use longeron_model::{Linear, Lit};
use rustc_hash::FxHashSet;

use super::Flattener;
use super::number::linear;
use crate::imt::context::Result;
use crate::imt::encode::LinearExt;
use crate::imt::syntax::{Binder, Expr, Op, Relation};
use crate::table::{Formula, Value};

/// `difference ⋈ 0`.
pub type Comparison = (Linear, Relation);

impl Flattener<'_> {
    pub(super) fn formula(&mut self, expr: &Expr) -> Result<Formula> {
        let args = &expr.args[..];
        match &expr.op {
            Op::Not => Ok(!self.formula(&args[0])?),
            Op::Or | Op::Bind(Binder::Exists, _) => self.disjunction(expr, true),
            Op::And | Op::Bind(Binder::Forall, _) => Ok(!self.disjunction(expr, false)?),
            Op::Iff => args.iter().try_fold(Formula::Known(true), |left, arg| {
                let right = self.formula(arg)?;
                self.context.tick(1)?;
                self.encoder.iff(left, right)
            }),
            Op::Compare(relation) => {
                let (left, right) = (self.value(&args[0])?, self.value(&args[1])?);
                self.compare(&left, *relation, &right)
            }
            Op::Placed(map) => self.placed(*map, &args[0], &args[1]),
            Op::Distinct | Op::Separate(_) | Op::Colocate(_) => self.conjunction(expr),
            Op::Schedule { map, period, cost } => self.schedule(*map, [*period, *cost], expr),
            _ => match self.value(expr)? {
                Value::Formula(formula) => Ok(formula),
                _ => unreachable!("the checker found a formula"),
            },
        }
    }

    fn disjunction(&mut self, expr: &Expr, positive: bool) -> Result<Formula> {
        let mut lits = Vec::new();
        if self.disjuncts(expr, positive, &mut lits)? { Ok(Formula::Known(true)) } else { self.encoder.or(lits) }
    }

    /// Appends literals whose disjunction is `expr`, or its negation. Returns true instead if that is known to hold.
    pub(super) fn disjuncts(&mut self, expr: &Expr, positive: bool, lits: &mut Vec<Lit>) -> Result<bool> {
        match (&expr.op, positive) {
            (Op::Not, _) => self.disjuncts(&expr.args[0], !positive, lits),
            (Op::Or, true) | (Op::And, false) => self.any_disjuncts(&expr.args, positive, lits),
            (Op::Bind(Binder::Exists, _), true) | (Op::Bind(Binder::Forall, _), false) => {
                self.walk(expr, |this, body| this.disjuncts(body, positive, lits))
            }
            _ => match self.formula(expr)?.signed(positive) {
                Formula::Known(truth) => Ok(truth),
                Formula::Lit(lit) => {
                    lits.push(lit);
                    self.context.foresee(lits.len()).map(|()| false)
                }
            },
        }
    }

    pub(super) fn any_disjuncts(&mut self, args: &[Expr], positive: bool, lits: &mut Vec<Lit>) -> Result<bool> {
        for arg in args {
            self.context.tick(1)?;
            if self.disjuncts(arg, positive, lits)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn compare(&mut self, left: &Value, relation: Relation, right: &Value) -> Result<Formula> {
        let equal = relation == Relation::Equal;
        match (left, right) {
            (Value::Text(_) | Value::Instance(_), _) => Ok(Formula::Known((left == right) == equal)),
            (Value::Formula(a), Value::Formula(b)) if equal || relation == Relation::Unequal => {
                Ok(self.encoder.iff(*a, *b)?.signed(equal))
            }
            _ => {
                let difference = linear(left).minus(&linear(right));
                self.context.tick(difference.terms.len())?;
                self.encoder.compare(&difference, relation)
            }
        }
    }

    fn conjunction(&mut self, expr: &Expr) -> Result<Formula> {
        let mut parts = Vec::new();
        self.comparisons(expr, &mut |this, (difference, relation)| {
            this.encoder.compare(&difference, relation).map(|part| parts.push(part))
        })?;
        self.encoder.all(parts)
    }

    /// Visits the normalised comparisons whose conjunction is a `distinct`, `sep` or `coloc`.
    pub(super) fn comparisons(
        &mut self,
        expr: &Expr,
        visit: &mut dyn FnMut(&mut Self, Comparison) -> Result<()>,
    ) -> Result<()> {
        match expr.op {
            Op::Separate(map) => self.separate(map, &expr.args[0], visit),
            Op::Colocate(map) => self.colocate(map, &expr.args[0], visit),
            _ => self.distinct(&expr.args[0], visit),
        }
    }

    fn distinct(&mut self, list: &Expr, visit: &mut dyn FnMut(&mut Self, Comparison) -> Result<()>) -> Result<()> {
        let list = self.list(list)?;
        let (mut seen, mut known, mut unknown) = (FxHashSet::default(), Vec::new(), Vec::new());
        for item in list.iter() {
            self.context.tick(1)?;
            match item.canonical() {
                Some(item) if !seen.insert(item.clone()) => return visit(self, (Linear::default(), Relation::Unequal)),
                Some(item) => known.push(item),
                None => unknown.push(item),
            }
        }
        // Each pair takes two comparisons, with their variables and rows.
        self.context.foresee(unknown.len().saturating_mul(list.len()).saturating_mul(8))?;
        for (position, item) in unknown.iter().enumerate() {
            for other in unknown[position + 1..].iter().chain(&known) {
                self.context.tick(1)?;
                visit(self, (linear(item).minus(&linear(other)), Relation::Unequal))?;
            }
        }
        Ok(())
    }
}
