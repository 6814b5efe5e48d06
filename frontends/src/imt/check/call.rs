//! Applications of maps and of functions.

use longeron_model::MapId;

use super::{Checker, Meaning};
use crate::imt::context::Result;
use crate::imt::syntax::{Expr, Op, Span};
use crate::table::{Base, Type, suggest};

const FUNCTIONS: [&str; 11] = [
    "abs", "len", "distinct", "sep", "coloc", "sched", "offset", "cost", "wait", "latency", "slack",
];

impl Checker<'_> {
    /// Replaces the call by the operator that it names.
    pub(super) fn call(&mut self, name: Span, expr: &mut Expr) -> Result<Type> {
        let text = self.context.slice(name);
        let mut ty = Base::Bool.into();
        expr.op = match (self.names.get(text).copied(), text) {
            (Some(Meaning::Abbreviation(abbreviation)), _) => {
                return self.expand(abbreviation, expr);
            }
            (Some(Meaning::Map(map)), _) if expr.args.len() == 1 => {
                let [item, host] = self.maps[map];
                let found = self.infer(&mut expr.args[0])?;
                self.member(found, item, expr.args[0].span)?;
                ty = host;
                Op::HostOf(map)
            }
            (Some(Meaning::Map(map)), _) => {
                self.arity(expr, 2, &format!("{text}(item, host)"))?;
                for (arg, side) in expr.args.iter_mut().zip(self.maps[map]) {
                    let found = self.infer(arg)?;
                    self.member(found, side, arg.span)?;
                }
                Op::Placed(map)
            }
            (Some(Meaning::Function(function)), _) => {
                let (parameters, result) = self.functions[function].clone();
                let form: Vec<_> = parameters
                    .iter()
                    .map(|&parameter| self.describe(parameter))
                    .collect();
                self.arity(
                    expr,
                    parameters.len(),
                    &format!("{text}({})", form.join(", ")),
                )?;
                expr.args
                    .iter_mut()
                    .zip(parameters)
                    .try_for_each(|(arg, parameter)| self.expect(arg, parameter).map(drop))?;
                ty = result;
                Op::Apply(function)
            }
            (_, "abs") => {
                self.arity(expr, 1, "abs(number)")?;
                ty = self.arithmetic(&mut expr.args)?;
                Op::Abs
            }
            (_, "len") => {
                self.arity(expr, 1, "len(list)")?;
                self.items(&mut expr.args[0])?;
                ty = Base::Int.into();
                Op::Len
            }
            (_, "offset" | "cost" | "wait" | "latency" | "slack") => {
                ty = Base::Int.into();
                self.timed_term(text, expr)?
            }
            (_, "distinct") => {
                self.arity(expr, 1, "distinct(list)")?;
                self.scalar_items(&mut expr.args[0])?;
                Op::Distinct
            }
            (_, "sep") => Op::Separate(self.group(expr)?),
            (_, "coloc") => Op::Colocate(self.group(expr)?),
            (_, "sched") => self.schedule(expr)?,
            _ => return self.not_a_map(name, "a map or a function", &FUNCTIONS),
        };
        Ok(ty)
    }

    pub(super) fn not_a_map<T>(&self, name: Span, what: &str, functions: &[&str]) -> Result<T> {
        let text = self.context.slice(name);
        let maps = self
            .names
            .iter()
            .filter(|(_, meaning)| matches!(meaning, Meaning::Map(_)))
            .map(|(name, _)| name);
        Err(suggest(
            self.context.error(name, format!("`{text}` is not {what}")),
            text,
            maps.chain(functions),
        )
        .into())
    }

    pub(super) fn arity(&self, call: &Expr, count: usize, form: &str) -> Result<()> {
        if call.args.len() == count {
            Ok(())
        } else {
            self.context.fail(call.span, format!("expected `{form}`"))
        }
    }

    /// A map over the empty list takes anything here, and finds nothing when it runs.
    pub(super) fn member(&self, found: Type, side: Type, span: Span) -> Result<()> {
        if side.base == Base::Nothing {
            Ok(())
        } else {
            self.conform(found, side, span).map(drop)
        }
    }

    /// Removes the first argument, which must name a map.
    fn take_map(&self, call: &mut Expr) -> Result<MapId> {
        let first = call.args.remove(0);
        match (&first.op, self.names.get(self.context.slice(first.span))) {
            (Op::Slot(_), Some(&Meaning::Map(map))) => Ok(map),
            _ => self.not_a_map(first.span, "a map", &[]),
        }
    }

    /// Leaves one argument, the list of items.
    fn group(&mut self, call: &mut Expr) -> Result<MapId> {
        if call.args.len() < 2 {
            return self.context.fail(
                call.span,
                "expected a map, and then a list of items or the items themselves",
            );
        }
        let map = self.take_map(call)?;
        let alone = call.args.len() == 1;
        for arg in &mut call.args {
            let found = self.infer(arg)?;
            let list = found.item().filter(|_| alone);
            self.member(list.unwrap_or(found), self.maps[map][0], arg.span)?;
            if list.is_some() {
                return Ok(map);
            }
        }
        call.args = vec![Expr::new(
            Op::List,
            std::mem::take(&mut call.args),
            call.span,
        )];
        Ok(map)
    }

    fn schedule(&mut self, call: &mut Expr) -> Result<Op> {
        self.arity(call, 3, "sched(map, tasks, hosts)")?;
        let map = self.take_map(call)?;
        for (arg, side) in call.args.iter_mut().zip(self.maps[map]) {
            let found = self.items(arg)?;
            self.member(found, side, arg.span)?;
        }
        let span = call.args[0].span;
        let timing = |name: &str| match self.field(self.maps[map][0], name, span)? {
            (position, ty) if ty.fits(Base::Int) => Ok(position),
            (_, ty) => self.context.fail(
                span,
                format!(
                    "a task's `{name}` must be `int`, not `{}`",
                    self.describe(ty)
                ),
            ),
        };
        Ok(Op::Schedule {
            map,
            period: timing("period")?,
            cost: timing("cost")?,
        })
    }
}
