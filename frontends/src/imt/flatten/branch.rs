//! The normal form of a query. A [`Branch`] is some lists and a conjunction over one row from each
//! (section IV of *ILP Modulo Data*). Equations are kept apart from other conditions, since joins
//! and indexes work from them.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::scope::Scope;
use crate::imt::effects::Effects;
use crate::imt::syntax::{Expr, Name, Op, Path, Relation};
use crate::table::{Instance, List, Value};

/// A branch with more combinations of rows than this is vast.
const MAX_COMBINATIONS: f64 = 1e5;

/// Stands for a list's row until there is one. No condition reads it, but it may be part of a pair
/// that one does read.
pub const UNCHOSEN: Value = Value::Query(usize::MAX);

/// One bit for each of a branch's lists.
pub type Mask = u32;

/// The lists in a mask, in increasing order.
pub fn members(mask: Mask) -> impl Iterator<Item = usize> + Clone {
    (0..Mask::BITS as usize).filter(move |list| mask >> list & 1 == 1)
}

/// A value, given a row from each of a branch's lists.
#[derive(Clone)]
pub enum Term<'a> {
    Column(usize, Path),
    Tuple(Rc<[Term<'a>]>),
    Value(Value),
    /// An expression, evaluated in its scope with the row in the next slot.
    Expr(&'a Expr, Rc<Scope>, Rc<Term<'a>>),
}

#[derive(Clone)]
pub enum Condition<'a> {
    /// The formula has this truth value.
    Is(Term<'a>, bool),
    Equal([Term<'a>; 2]),
    /// The row is not in the second operand of this difference.
    Absent(Term<'a>, &'a Expr, Value),
}

#[derive(Clone)]
pub struct Conjunct<'a> {
    pub condition: Condition<'a>,
    /// The lists that the condition reads.
    pub lists: Mask,
}

#[derive(Clone, Default)]
pub struct Branch<'a> {
    pub lists: Vec<List>,
    pub conditions: Vec<Conjunct<'a>>,
}

impl<'a> Term<'a> {
    /// `None` within what only evaluation can open.
    fn field(&self, field: usize) -> Option<Self> {
        match self {
            Self::Column(list, path) => Some(Self::Column(*list, [&path[..], &[field]].concat())),
            Self::Tuple(parts) => Some(parts[field].clone()),
            _ => None,
        }
    }

    /// The part of a table's row at a path of fields.
    pub fn at(&self, path: &[usize]) -> Self {
        path.iter().fold(self.clone(), |term, &field| {
            term.field(field).expect("a row is made of columns")
        })
    }

    /// The tuple of the row's cells at these paths.
    pub fn projected(&self, paths: &[Vec<Name>]) -> Self {
        let cell =
            |path: &Vec<Name>| self.at(&path.iter().map(|name| name.index).collect::<Vec<_>>());
        Self::Tuple(paths.iter().map(cell).collect())
    }

    /// A column, if the expression is only a path into the row.
    fn path(expr: &Expr, scope: &Scope, row: &Self) -> Option<Self> {
        match &expr.op {
            Op::Slot(name) if name.index == scope.row_slot() => Some(row.clone()),
            Op::Field(name) => Self::path(&expr.args[0], scope, row)?.field(name.index),
            _ => None,
        }
    }

    pub fn of(expr: &'a Expr, scope: &Rc<Scope>, row: &Self) -> Self {
        Self::path(expr, scope, row)
            .unwrap_or_else(|| Self::Expr(expr, scope.clone(), Rc::new(row.clone())))
    }

    pub fn mask(&self) -> Mask {
        fn within(expr: &Expr, scope: &Scope, row: &Term) -> Mask {
            Term::path(expr, scope, row).map_or_else(
                || {
                    expr.args
                        .iter()
                        .fold(0, |mask, arg| mask | within(arg, scope, row))
                },
                |term| term.mask(),
            )
        }
        match self {
            Self::Column(list, _) => 1 << list,
            Self::Tuple(parts) => parts.iter().fold(0, |mask, part| mask | part.mask()),
            Self::Value(_) => 0,
            Self::Expr(expr, scope, row) => within(expr, scope, row),
        }
    }
}

impl Condition<'_> {
    pub fn effects(&self) -> Effects {
        let of = |term: &Term| {
            if let Term::Expr(expr, ..) = term {
                expr.effects
            } else {
                Effects::default()
            }
        };
        match self {
            Self::Is(term, _) => of(term),
            Self::Equal([a, b]) => {
                let mut effects = of(a);
                effects |= of(b);
                effects
            }
            Self::Absent(_, difference, _) => difference.args[1].effects,
        }
    }
}

impl<'a> Branch<'a> {
    pub fn effects(&self) -> Effects {
        let mut effects = Effects::default();
        for Conjunct { condition, .. } in &self.conditions {
            effects |= condition.effects();
        }
        effects
    }

    pub fn add(&mut self, condition: Condition<'a>) {
        let lists = match &condition {
            Condition::Is(term, _) | Condition::Absent(term, ..) => term.mask(),
            Condition::Equal([a, b]) => a.mask() | b.mask(),
        };
        self.conditions.push(Conjunct { condition, lists });
    }

    /// Adds the conjuncts of a formula, or of its negation.
    pub fn require(&mut self, expr: &'a Expr, positive: bool, scope: &Rc<Scope>, row: &Term<'a>) {
        match (&expr.op, positive) {
            (Op::Not, _) => self.require(&expr.args[0], !positive, scope, row),
            (Op::And, true) | (Op::Or, false) => {
                for arg in &expr.args {
                    self.require(arg, positive, scope, row);
                }
            }
            (Op::Compare(Relation::Equal), true) | (Op::Compare(Relation::Unequal), false) => self
                .add(Condition::Equal(
                    [0, 1].map(|side| Term::of(&expr.args[side], scope, row)),
                )),
            _ => self.add(Condition::Is(Term::of(expr, scope, row), positive)),
        }
    }

    /// Whether trying its combinations of rows could take long.
    pub fn is_vast(&self) -> bool {
        let lengths = self.lists.iter().map(|list| list.len() as f64);
        self.lists.len() > 1 && lengths.product::<f64>() > MAX_COMBINATIONS
    }

    /// The branch without the instances that are not among the leads.
    pub fn among(&self, leads: &BTreeSet<Instance>) -> Self {
        let narrow = |list: &List| match *list {
            List::Rows { first, len } => {
                let end = Instance {
                    row: first.row + len,
                    ..first
                };
                leads
                    .range(first..end)
                    .map(|&row| Value::Instance(row))
                    .collect()
            }
            _ => list
                .iter()
                .filter(|row| row.as_instance().is_none_or(|row| leads.contains(&row)))
                .collect(),
        };
        Self {
            lists: self.lists.iter().map(narrow).map(List::Items).collect(),
            conditions: self.conditions.clone(),
        }
    }

    pub fn all_lists(&self) -> Mask {
        (0..self.lists.len()).fold(0, |mask, list| mask | 1 << list)
    }
}
