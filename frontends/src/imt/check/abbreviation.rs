//! `def`. A call is replaced by a copy of the body, under one binder for each parameter over a list
//! of its argument alone. So each argument is computed once, and no later phase knows of `def`.
//!
//! The body sees its parameters and the names that were defined before it, and none of the caller's.

use std::rc::Rc;

use longeron_model::Rational;
use rustc_hash::FxHashMap;

use super::{Checker, Meaning};
use crate::imt::context::Result;
use crate::imt::parse::MAX_DEPTH;
use crate::imt::syntax::{Abbreviation, Binder, Expr, Op, Span};
use crate::table::{Base, Type};

/// Of all copies together. Each `def` can double the size of the one before.
const MAX_COPIED: usize = 1_000_000;
/// What one parameter can add to the depth of the tree.
const LEVELS_PER_PARAMETER: usize = 2;

struct Template<'a> {
    parameters: Vec<(Span, Type)>,
    /// As it was parsed.
    body: Expr,
    size: usize,
    names: FxHashMap<&'a str, Meaning>,
}

#[derive(Default)]
pub(super) struct Abbreviations<'a> {
    templates: Vec<Rc<Template<'a>>>,
    copied: usize,
    /// Of the expression that is being typed, and how many calls it is inside.
    depth: usize,
    calls: usize,
}

impl<'a> Checker<'a> {
    pub(super) fn abbreviate(&mut self, abbreviation: &mut Abbreviation) -> Result<()> {
        let mut parameters: Vec<(Span, Type)> = Vec::new();
        for declaration in &mut abbreviation.parameters {
            if declaration.bounds.is_some() {
                return self.context.fail(
                    declaration.base_name,
                    "a parameter has no bounds; write `int`",
                );
            }
            let name = self.context.slice(declaration.name);
            self.context.tick(parameters.len())?;
            if parameters
                .iter()
                .any(|&(other, _)| self.context.slice(other) == name)
            {
                return self.defined_twice(declaration.name);
            }
            parameters.push((declaration.name, self.declaration(declaration)?));
        }
        let mut size = 0;
        abbreviation.body.any(&mut |_| {
            size += 1;
            false
        });
        self.context.grow(self.names.len())?;
        let template = Template {
            parameters,
            body: abbreviation.body.clone(),
            size,
            names: self.names.clone(),
        };
        // Its errors are reported even if it is never called.
        let first_slot = self.slots.len();
        self.slots
            .extend(template.parameters.iter().map(|&(_, ty)| ty));
        let (body, _) = self.copy(&template, abbreviation.name)?;
        self.slots.truncate(first_slot);
        // Results name such an unknown by its place in the text, which all copies share.
        if body.any(&mut |expr| matches!(expr.op, Op::Fresh | Op::Load(..) | Op::Apply(_))) {
            let cause =
                "a `def` cannot hold a `?`, a `load` or an application of an unknown function";
            return self.context.fail_with_help(
                abbreviation.body.span,
                cause,
                "pass its value as an argument",
            );
        }
        self.abbreviations.templates.push(Rc::new(template));
        self.define(
            abbreviation.name,
            Meaning::Abbreviation(self.abbreviations.templates.len() - 1),
        )
    }

    pub(super) fn expand(&mut self, abbreviation: usize, call: &mut Expr) -> Result<Type> {
        let template = self.abbreviations.templates[abbreviation].clone();
        let Op::Call(name) = call.op else {
            unreachable!("only a call is expanded")
        };
        let form: Vec<_> = template
            .parameters
            .iter()
            .map(|&(_, ty)| self.describe(ty))
            .collect();
        self.arity(
            call,
            form.len(),
            &format!("{}({})", self.context.slice(name), form.join(", ")),
        )?;
        let span = call.span;
        let first_slot = self.slots.len();
        let mut args = std::mem::take(&mut call.args);
        self.abbreviations.calls += 1;
        let (mut body, ty) = self.deeper(1 + LEVELS_PER_PARAMETER * args.len(), span, |this| {
            // Each argument is computed under the binders of those before it.
            for (arg, &(_, ty)) in args.iter_mut().zip(&template.parameters) {
                this.expect(arg, ty)?;
                this.slots.push(ty);
            }
            this.copy(&template, span)
        })?;
        self.abbreviations.calls -= 1;
        self.slots.truncate(first_slot);
        for (arg, &(name, _)) in args.into_iter().zip(&template.parameters).rev() {
            body = bound(name, arg, body, ty, span);
        }
        *call = body;
        Ok(ty)
    }

    /// A typed copy of the body. The last slots must be those of the parameters.
    fn copy(&mut self, template: &Template<'a>, span: Span) -> Result<(Expr, Type)> {
        self.abbreviations.copied += template.size + template.names.len();
        if self.abbreviations.copied > MAX_COPIED {
            let cause = format!(
                "written out, the calls of `def`s are larger than the limit of {MAX_COPIED} terms"
            );
            return self.context.fail(span, cause);
        }
        let mut names = template.names.clone();
        let first_slot = self.slots.len() - template.parameters.len();
        for (&(name, _), slot) in template.parameters.iter().zip(first_slot..) {
            names.insert(self.context.slice(name), Meaning::Slot(slot));
        }
        let callers = std::mem::replace(&mut self.names, names);
        let mut body = template.body.clone();
        let ty = self.infer(&mut body);
        self.names = callers;
        Ok((body, ty?))
    }

    /// Runs `work` further down the tree. The parser has limited the depth of what was written, but
    /// not of what calls make of it.
    pub(super) fn deeper<T>(
        &mut self,
        levels: usize,
        span: Span,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.abbreviations.depth += levels;
        if self.abbreviations.calls > 0 && self.abbreviations.depth > MAX_DEPTH {
            let cause = format!(
                "with its `def`s written out, this is nested deeper than the limit of {MAX_DEPTH}"
            );
            return self.context.fail(span, cause);
        }
        let result = work(self);
        self.abbreviations.depth -= levels;
        result
    }
}

/// `body`, of type `ty`, with `value` in the next slot.
fn bound(name: Span, value: Expr, body: Expr, ty: Type, span: Span) -> Expr {
    let value_span = value.span;
    let args = vec![Expr::new(Op::List, vec![value], value_span), body];
    if ty == Base::Bool.into() {
        return Expr::new(Op::Bind(Binder::Forall, name), args, span);
    }
    if ty == Base::Int.into() || ty == Base::Real.into() {
        return Expr::new(Op::Bind(Binder::Sum, name), args, span);
    }
    let list = Expr::new(Op::Bind(Binder::Comprehension, name), args, span);
    let first = Expr::new(Op::Number(Rational::ZERO), Vec::new(), span);
    Expr::new(Op::Index, vec![list, first], span)
}
