//! What computing an expression may do besides giving a value.
//!
//! A query saves work by leaving rows uncomputed. These marks tell the flattener where that could
//! be noticed.

use std::ops::BitOrAssign;

use super::syntax::{Action, Binder, Expr, Op, Statement};

/// The effects of an expression and all below it, with the conditions of the queries that it names.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effects {
    /// It gives a computed value to a `bounded` field, and so may require a range.
    pub has_range: bool,
    /// It may be an error for some values of its binders.
    pub may_fail: bool,
    /// It has a product that is not linear if a field turns out to be unknown.
    pub multiplies_field: bool,
}

impl BitOrAssign for Effects {
    fn bitor_assign(&mut self, other: Self) {
        self.has_range |= other.has_range;
        self.may_fail |= other.may_fail;
        self.multiplies_field |= other.multiplies_field;
    }
}

#[derive(Default)]
struct Marker {
    /// By entity, whether each field is `bounded`.
    bounded: Vec<Vec<bool>>,
    /// By `var`, the effects that wait for its use.
    deferred: Vec<Effects>,
}

/// The statements must have been checked.
pub fn mark(statements: &mut [Statement]) {
    let mut marker = Marker::default();
    for statement in statements {
        marker.statement(&mut statement.action);
    }
}

/// Whether it is a number as written, which no run computes differently.
pub fn is_literal(expr: &Expr) -> bool {
    match expr.op {
        Op::Number(_) => true,
        Op::Negate | Op::List => expr.args.iter().all(is_literal),
        _ => false,
    }
}

impl Marker {
    fn statement(&mut self, action: &mut Action) {
        match action {
            Action::Entity(_, fields) => {
                for bound in fields
                    .iter_mut()
                    .flat_map(|field| field.bounds.iter_mut().flatten())
                {
                    self.expression(bound);
                }
                self.bounded
                    .push(fields.iter().map(|field| field.bounds.is_some()).collect());
            }
            Action::Unknown(declaration) => {
                for bound in declaration.bounds.iter_mut().flatten() {
                    self.expression(bound);
                }
                self.deferred.push(Effects::default());
            }
            Action::Function(_, result) => {
                for bound in result.bounds.iter_mut().flatten() {
                    self.expression(bound);
                }
            }
            Action::Define(_, expr) => {
                self.expression(expr);
                self.deferred.push(self.on_use(expr));
            }
            Action::Map(map) => {
                self.expression(&mut map.items);
                self.expression(&mut map.hosts);
            }
            Action::Timetable(timetable) => {
                self.expression(&mut timetable.tasks);
                self.expression(&mut timetable.hosts);
                for setting in timetable.settings.iter_mut().flatten() {
                    self.expression(setting);
                }
            }
            Action::Abbreviation(_) => {}
            Action::Objective(_, expr) | Action::Require(expr) => self.expression(expr),
        }
    }

    fn expression(&self, expr: &mut Expr) {
        let mut effects = self.own(expr);
        for arg in &mut expr.args {
            self.expression(arg);
            effects |= arg.effects;
        }
        expr.effects = effects;
    }

    fn own(&self, expr: &Expr) -> Effects {
        let mut effects = Effects::default();
        match &expr.op {
            Op::Slot(_) => return self.on_use(expr),
            Op::Instance(entity) => {
                for (arg, &is_bounded) in expr.args.iter().zip(&self.bounded[entity.index]) {
                    let is_fresh = matches!(arg.op, Op::Fresh);
                    effects.has_range |= is_bounded && !is_fresh && !is_literal(arg);
                    effects.may_fail |= is_bounded || is_fresh;
                }
            }
            Op::Product => {
                let factors = expr.args.iter().filter(|arg| !is_literal(arg));
                effects.multiplies_field = factors.clone().count() > 1;
                effects.may_fail = factors
                    .filter(|arg| !matches!(arg.op, Op::Field(_)))
                    .count()
                    > 1;
            }
            Op::Range => effects.may_fail = !expr.args.iter().all(is_literal),
            Op::Index
            | Op::If
            | Op::Load(..)
            | Op::Apply(_)
            | Op::Len
            | Op::Placed(_)
            | Op::HostOf(_)
            | Op::Timed(..)
            | Op::Separate(_)
            | Op::Colocate(_)
            | Op::Bind(Binder::Comprehension, _) => effects.may_fail = true,
            _ => {}
        }
        effects
    }

    /// A query's conditions are computed where its rows are asked for. Any other value is computed
    /// where it is written.
    fn on_use(&self, expr: &Expr) -> Effects {
        let mut effects = Effects::default();
        match &expr.op {
            Op::Slot(name) => return self.deferred.get(name.index).copied().unwrap_or_default(),
            Op::Bind(Binder::Select, _) => effects = expr.args[1].effects,
            Op::If
            | Op::Table
            | Op::Cross
            | Op::Union
            | Op::Difference(_)
            | Op::Join(_)
            | Op::Project(_) => {}
            _ => return effects,
        }
        for arg in &expr.args {
            effects |= self.on_use(arg);
        }
        effects
    }
}
