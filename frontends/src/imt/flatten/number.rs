//! Arithmetic. A sum is gathered into one expression, however it is nested.

use dashu_base::BitTest;
use longeron_model::{Linear, Rational};

use super::Flattener;
use crate::imt::context::Result;
use crate::imt::encode::LinearExt;
use crate::imt::syntax::{Binder, Expr, Op};
use crate::table::Value;

/// Repeated squaring would otherwise fill the memory from a few lines of text.
const MAX_BITS: usize = 1 << 16;

/// A sum with this many terms merges its repeats before it grows.
const LONG_SUM: usize = 1 << 16;

fn add(sum: &mut Linear, value: &Value, factor: &Rational) {
    match value {
        Value::Number(number) => sum.constant += number * factor,
        Value::Formula(formula) => sum.add_formula(*formula, factor),
        Value::Linear(linear) => sum.add_scaled(linear, factor),
        Value::Symbol(var) => sum.terms.push((*var, factor.clone())),
        _ => unreachable!("the checker found a number"),
    }
}

/// A number or a formula as a normalised expression.
pub fn linear(value: &Value) -> Linear {
    let mut linear = Linear::default();
    add(&mut linear, value, &Rational::ONE);
    linear
}

fn is_huge(number: &Rational) -> bool {
    number.to_small().is_none()
        && number
            .numerator()
            .bit_len()
            .max(number.denominator().bit_len())
            > MAX_BITS
}

impl<'a> Flattener<'a> {
    /// The value of a numeric expression, normalised.
    pub(super) fn number(&mut self, expr: &'a Expr) -> Result<Linear> {
        let mut sum = Linear::default();
        self.accumulate(expr, &Rational::ONE, &mut sum)?;
        sum.normalise();
        if is_huge(&sum.constant)
            || sum
                .terms
                .iter()
                .any(|(_, coefficient)| is_huge(coefficient))
        {
            return self.too_many_bits(expr);
        }
        Ok(sum)
    }

    fn too_many_bits<T>(&self, expr: &'a Expr) -> Result<T> {
        self.context.fail(
            expr.span,
            format!("a number here is longer than the limit of {MAX_BITS} bits"),
        )
    }

    /// Adds `factor · expr` to `sum`.
    fn accumulate(&mut self, expr: &'a Expr, factor: &Rational, sum: &mut Linear) -> Result<()> {
        match &expr.op {
            Op::Negate => self.accumulate(&expr.args[0], &-factor, sum),
            Op::Sum => expr
                .args
                .iter()
                .try_for_each(|arg| self.accumulate(arg, factor, sum)),
            Op::Bind(Binder::Sum, _) => match self.value(&expr.args[0])? {
                Value::List(list) => self
                    .walk(expr, &list, |this, body| {
                        this.accumulate(body, factor, sum).map(|()| false)
                    })
                    .map(drop),
                table => self.each_term(expr, &table, &mut |this, present, term| {
                    let term = this
                        .encoder
                        .select(present, linear(&term), Linear::default())?;
                    this.add(sum, &term.into(), factor)
                }),
            },
            Op::Product => self.product(expr, factor.clone(), sum),
            Op::Abs => {
                let operand = self.number(&expr.args[0])?;
                let abs = self.encoder.abs(&operand)?;
                self.add(sum, &abs.into(), factor)
            }
            _ => self
                .value(expr)
                .and_then(|value| self.add(sum, &value, factor)),
        }
    }

    fn add(&self, sum: &mut Linear, value: &Value, factor: &Rational) -> Result<()> {
        let terms = if let Value::Linear(linear) = value {
            linear.terms.len()
        } else {
            1
        };
        if sum.terms.len() >= LONG_SUM && sum.terms.len() + terms > sum.terms.capacity() {
            sum.normalise();
            sum.terms.reserve(sum.terms.len() + terms);
        }
        add(sum, value, factor);
        self.context.tick(terms)
    }

    fn product(&mut self, expr: &'a Expr, mut factor: Rational, sum: &mut Linear) -> Result<()> {
        let mut unknown = None;
        for arg in &expr.args {
            let value = self.value(arg)?;
            match (value.known_number(), &unknown) {
                (Some(number), _) => factor *= number,
                (None, None) => unknown = Some(value),
                (None, Some(earlier)) => unknown = Some(self.multiply(earlier, &value, expr)?),
            }
            if is_huge(&factor) {
                return self.too_many_bits(expr);
            }
        }
        self.add(
            sum,
            &unknown.unwrap_or(Value::Number(Rational::ONE)),
            &factor,
        )
    }

    fn multiply(&mut self, a: &Value, b: &Value, product: &'a Expr) -> Result<Value> {
        match self.encoder.multiply(&linear(a), &linear(b))? {
            Some(linear) => Ok(linear.into()),
            None => {
                let help = "of two factors that depend on unknowns, one must be Boolean";
                self.context
                    .fail_with_help(product.span, "this product is not linear", help)
            }
        }
    }
}
