//! The type of an expression.

use super::{Checker, Meaning, too_many_lists};
use crate::imt::context::Result;
use crate::imt::syntax::{Binder, Expr, Name, Op, Relation, Span};
use crate::table::{Base, Type, suggest};

const INTEGERS: Type = Type {
    base: Base::Int,
    lists: 1,
};

impl Checker<'_> {
    pub(super) fn infer(&mut self, expr: &mut Expr) -> Result<Type> {
        self.deeper(1, expr.span, |this| this.infer_here(expr))
    }

    fn infer_here(&mut self, expr: &mut Expr) -> Result<Type> {
        self.context.tick(1)?;
        let args = &mut expr.args[..];
        let span = expr.span;
        match &mut expr.op {
            Op::Number(number) => Ok(if number.is_integer() { Base::Int } else { Base::Real }.into()),
            Op::Truth(_) => Ok(Base::Bool.into()),
            Op::Text(_) => Ok(Base::Text.into()),
            Op::Slot(name) => self.slot(name),
            Op::Field(name) => {
                let owner = self.infer(&mut args[0])?;
                self.resolve_field(owner, name)
            }
            Op::Index => {
                let item = self.items(&mut args[0])?;
                self.expect(&mut args[1], Base::Int).map(|_| item)
            }
            Op::List => {
                let item = self.common(args)?;
                self.list_of(item, span)
            }
            Op::Range => self.all(args, Base::Int).map(|()| INTEGERS),
            Op::Instance(name) => self.instance(name, args),
            Op::Load(name, _) => self.load(name),
            Op::Fresh => self.context.fail_with_help(
                span,
                "`?` can only be the value of an instance's field, or stand in the tuple before `in`",
                "declare any other unknown with `var`",
            ),
            Op::Tuple
            | Op::In(_)
            | Op::Table
            | Op::Cross
            | Op::Union
            | Op::Difference(_)
            | Op::Join(_)
            | Op::Project(_)
            | Op::Count => self.table_form(expr),
            Op::Not | Op::And | Op::Or | Op::Iff => self.all(args, Base::Bool).map(|()| Base::Bool.into()),
            Op::Compare(Relation::Equal | Relation::Unequal) => match self.common(args)?.lists {
                0 => Ok(Base::Bool.into()),
                _ => self.context.fail(span, "lists cannot be compared"),
            },
            Op::Compare(_) => self.all(args, Base::Real).map(|()| Base::Bool.into()),
            Op::Negate | Op::Sum | Op::Product => self.arithmetic(args),
            Op::If => {
                self.expect(&mut args[0], Base::Bool)?;
                self.common(&mut args[1..])
            }
            Op::Bind(binder, name) => self.bind(*binder, *name, args),
            &mut Op::Call(name) => self.call(name, expr),
            Op::Abs
            | Op::Apply(_)
            | Op::Distinct
            | Op::Len
            | Op::HostOf(_)
            | Op::Timed(..)
            | Op::Placed(_)
            | Op::Separate(_)
            | Op::Colocate(_)
            | Op::Schedule { .. } => {
                unreachable!("a call is resolved once")
            }
        }
    }

    fn all(&mut self, args: &mut [Expr], wanted: Base) -> Result<()> {
        args.iter_mut()
            .try_for_each(|arg| self.expect(arg, wanted).map(drop))
    }

    pub(super) fn arithmetic(&mut self, args: &mut [Expr]) -> Result<Type> {
        let mut integer = true;
        for arg in args {
            integer &= self.expect(arg, Base::Real)?.fits(Base::Int);
        }
        Ok(if integer { Base::Int } else { Base::Real }.into())
    }

    /// The least type that all of `args` fit.
    pub(super) fn common(&mut self, args: &mut [Expr]) -> Result<Type> {
        let mut common = Type::from(Base::Nothing);
        for arg in args {
            let ty = self.infer(arg)?;
            common = common
                .join(ty)
                .map_or_else(|| self.conform(ty, common, arg.span), Ok)?;
        }
        Ok(common)
    }

    pub(super) fn list_of(&self, item: Type, span: Span) -> Result<Type> {
        item.list()
            .map_or_else(|| self.context.fail(span, too_many_lists()), Ok)
    }

    fn slot(&self, name: &mut Name) -> Result<Type> {
        let text = self.context.slice(name.span);
        match self.names.get(text) {
            Some(&Meaning::Slot(slot)) => {
                name.index = slot;
                Ok(self.slots[slot])
            }
            Some(Meaning::Timetable(_)) => {
                let cause = format!("`{text}` is a timetable, not a value");
                let help = format!("`offset({text}, task)` is the start of a task's first run");
                self.context.fail_with_help(name.span, cause, help)
            }
            Some(Meaning::Function(_) | Meaning::Abbreviation(_)) => self
                .context
                .fail(name.span, "a function needs its arguments"),
            Some(Meaning::Map(_)) => {
                let help = format!("`{text}(item, host)` holds when the item is on the host");
                self.context.fail_with_help(
                    name.span,
                    format!("`{text}` is a map, not a value"),
                    help,
                )
            }
            None => {
                let error = self
                    .context
                    .error(name.span, format!("unknown name `{text}`"));
                Err(suggest(error, text, self.names.keys().chain(&["true", "false"])).into())
            }
        }
    }

    fn instance(&mut self, name: &mut Name, args: &mut [Expr]) -> Result<Type> {
        let id = self.resolve_entity(name)?;
        let entity = &self.entities[id];
        if args.len() != entity.fields.len() {
            let names: Vec<_> = entity
                .fields
                .iter()
                .map(|field| field.name.as_str())
                .collect();
            let cause = format!(
                "`{}` has {} fields, but this gives {}",
                entity.name,
                names.len(),
                args.len()
            );
            return self.context.fail_with_help(
                name.span,
                cause,
                format!("its fields are: {}", names.join(", ")),
            );
        }
        for (position, arg) in args.iter_mut().enumerate() {
            match self.entities[id].fields[position].ty {
                ty if !matches!(arg.op, Op::Fresh) => _ = self.expect(arg, ty)?,
                ty if ty.can_be_unknown() => {}
                _ => return self.context.fail(arg.span, crate::table::NOT_FOR_UNKNOWNS),
            }
        }
        Ok(Base::Entity(id).into())
    }

    fn load(&self, name: &mut Name) -> Result<Type> {
        let id = self.resolve_entity(name)?;
        match self.entities[id]
            .fields
            .iter()
            .find(|field| field.ty.lists > 1)
        {
            Some(field) => self.context.fail(
                name.span,
                format!("a cell cannot hold `{}`, a list of lists", field.name),
            ),
            None => Ok(Type {
                base: Base::Entity(id),
                lists: 1,
            }),
        }
    }

    fn bind(&mut self, binder: Binder, name: Span, args: &mut [Expr]) -> Result<Type> {
        let item = self.items(&mut args[0])?;
        let body = &mut args[1..];
        self.with_slot(Some(name), item, |this| match binder {
            Binder::Forall | Binder::Exists => {
                this.all(body, Base::Bool).map(|()| Base::Bool.into())
            }
            Binder::Select => this
                .all(body, Base::Bool)
                .and_then(|()| this.list_of(item, name)),
            Binder::Sum | Binder::Least | Binder::Greatest => this.arithmetic(body),
            Binder::Comprehension => this
                .infer(&mut body[0])
                .and_then(|item| this.list_of(item, body[0].span)),
        })
    }
}
