//! Formulas and piecewise linear terms as variables and rows.
//!
//! Every compound term is named by an auxiliary variable, and equal terms share one. Naming is
//! free: rows that tie a variable to its function come only at the end, and only in the directions
//! that matter (Plaisted and Greenbaum, here carried through arithmetic). A row `Σ aᵢ·vᵢ ≤ b` that
//! holds for the solver's values also holds for the true ones if each `vᵢ` with `aᵢ > 0` is at
//! least its function and each with `aᵢ < 0` is at most its function. Tying rows pass the same
//! demands on to older variables. Variables that no row reaches are dropped.

mod arithmetic;
mod atoms;
mod finish;
mod formula;
mod linear;
mod require;
mod tie;

use indexmap::IndexMap;
use longeron_model::{
    Definition, Distinct, Function, IndexVec, Linear, Membership, Objective, OriginId, Rational,
    Row, Sense, VarId, VarKind, Variable,
};
use rustc_hash::FxBuildHasher;

use super::context::{Context, Result};
use crate::table::Formula;
pub use linear::LinearExt;

/// What the rows so far ask of a variable.
#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub live: bool,
    /// It must not fall below its function's value.
    pub at_least: bool,
    /// It must not exceed its function's value.
    pub at_most: bool,
}

#[derive(Clone, Copy, Default)]
struct Node {
    /// A position in [`Encoder::functions`].
    function: Option<u32>,
    usage: Usage,
    /// It is a theory atom, or a disjunction with one somewhere below.
    holds_atom: bool,
}

/// A theory atom that has to hold whenever `condition` does.
pub struct Demand {
    pub atom: VarId,
    pub condition: Formula,
    pub origin: OriginId,
}

pub struct Encoder<'a> {
    context: &'a Context<'a>,
    variables: IndexVec<VarId, Variable>,
    nodes: IndexVec<VarId, Node>,
    /// In the order of their variables, so each refers only to those before it.
    functions: IndexMap<Function, VarId, FxBuildHasher>,
    rows: Vec<Row>,
    objectives: Vec<Objective>,
    delta: Option<VarId>,
    memberships: Vec<Membership>,
    distincts: Vec<Distinct>,
    pub demands: Vec<Demand>,
}

impl<'a> Encoder<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        Self {
            context,
            variables: IndexVec::default(),
            nodes: IndexVec::default(),
            functions: IndexMap::default(),
            rows: Vec::new(),
            objectives: Vec::new(),
            delta: None,
            memberships: Vec::new(),
            distincts: Vec::new(),
            demands: Vec::new(),
        }
    }

    /// The variable that will be made next.
    pub fn next_var(&self) -> VarId {
        longeron_model::Index::new(self.variables.len())
    }

    /// The row that will be made next. Rows keep their numbers in the model.
    pub fn next_row(&self) -> longeron_model::RowId {
        longeron_model::Index::new(self.rows.len())
    }

    fn push(&mut self, variable: Variable, node: Node) -> Result<VarId> {
        self.context.grow(1)?;
        self.nodes.push(node);
        Ok(self.variables.push(variable))
    }

    /// A variable of the user's, which stays even if nothing mentions it.
    pub fn declare(&mut self, variable: Variable) -> Result<VarId> {
        self.push(
            variable,
            Node {
                usage: Usage {
                    live: true,
                    ..Usage::default()
                },
                ..Node::default()
            },
        )
    }

    /// A stand-in for a theory atom. Requiring it makes a [`Demand`]; any other use leaves it live,
    /// which the caller must refuse.
    pub fn atom(&mut self) -> Result<VarId> {
        self.push(
            Variable::binary(),
            Node {
                holds_atom: true,
                ..Node::default()
            },
        )
    }

    pub fn rename(&mut self, var: VarId, name: &str) {
        self.variables[var].name = Some(name.into());
    }

    pub fn usage(&self, var: VarId) -> Usage {
        self.nodes[var].usage
    }

    /// The variable that stands for `function`.
    fn define(&mut self, function: Function, variable: Variable) -> Result<VarId> {
        let (size, holds_atom) = match &function {
            Function::Or(lits) => (
                lits.len(),
                lits.iter().any(|lit| self.nodes[lit.var].holds_atom),
            ),
            Function::NonPositive(linear)
            | Function::Abs(linear)
            | Function::Quotient(linear, _)
            | Function::Remainder(linear, _) => (linear.terms.len(), false),
            Function::Select(_, branches) => {
                (branches[0].terms.len() + branches[1].terms.len(), false)
            }
        };
        let fresh = self.next_var();
        let position = self.functions.len() as u32;
        let var = *self.functions.entry(function).or_insert(fresh);
        if var == fresh {
            self.context.grow(size)?;
            self.push(
                variable,
                Node {
                    function: Some(position),
                    holds_atom,
                    ..Node::default()
                },
            )?;
        }
        Ok(var)
    }

    /// Gives a declared variable a function, to which it is tied in both directions. No later
    /// variable may have one yet.
    pub fn adopt(&mut self, Definition { var, function }: Definition) {
        self.nodes[var].function = Some(self.functions.len() as u32);
        let earlier = self.functions.insert(function, var);
        assert!(earlier.is_none(), "each function has one variable");
        self.need(var, true);
        self.need(var, false);
    }

    pub fn variables(&self) -> &IndexVec<VarId, Variable> {
        &self.variables
    }

    pub fn function(&self, var: VarId) -> Option<&Function> {
        self.functions
            .get_index(self.nodes[var].function? as usize)
            .map(|(function, _)| function)
    }

    fn delta(&mut self) -> Result<VarId> {
        let delta = match self.delta {
            Some(delta) => delta,
            None => self.declare(Variable {
                kind: VarKind::Continuous,
                ..Variable::binary()
            })?,
        };
        Ok(*self.delta.insert(delta))
    }

    pub fn optimise(&mut self, sense: Sense, expression: Linear) {
        for (var, coefficient) in &expression.terms {
            self.need(
                *var,
                coefficient.is_positive() == (sense == Sense::Minimise),
            );
        }
        self.objectives.push(Objective { sense, expression });
    }

    /// Asks that `var` be at least its function's value, or else at most.
    pub fn need(&mut self, var: VarId, at_least: bool) {
        let usage = &mut self.nodes[var].usage;
        usage.live = true;
        usage.at_least |= at_least;
        usage.at_most |= !at_least;
    }

    /// Adds a row with normalised terms, and asks of its variables, bar those in `exempt`, what
    /// makes it sound.
    fn emit(&mut self, row: Row, exempt: &[VarId]) -> Result<()> {
        self.context.grow(1 + row.terms.len())?;
        for (var, coefficient) in row.terms.iter().filter(|(var, _)| !exempt.contains(var)) {
            if row.upper.is_some() {
                self.need(*var, coefficient.is_positive());
            }
            if row.lower.is_some() {
                self.need(*var, coefficient.is_negative());
            }
        }
        if let Some(indicator) = row
            .indicator
            .filter(|indicator| !exempt.contains(&indicator.var))
        {
            self.need(indicator.var, indicator.positive);
        }
        self.rows.push(row);
        Ok(())
    }

    /// Requires `lower ≤ linear ≤ upper`.
    pub fn require_within(
        &mut self,
        mut linear: Linear,
        [lower, upper]: [Option<&Rational>; 2],
        origin: OriginId,
    ) -> Result<()> {
        linear.normalise();
        let [lower, upper] = [lower, upper].map(|side| side.map(|side| side - &linear.constant));
        self.emit(
            Row {
                terms: linear.terms,
                lower,
                upper,
                indicator: None,
                origin: Some(origin),
            },
            &[],
        )
    }
}
