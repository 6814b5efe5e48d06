//! Runs checked statements: what is known is computed, and what is not becomes variables and rows.

mod capacity;
mod formula;
mod instance;
mod map;
mod number;
mod require;
mod schedule;
mod value;

use std::sync::Arc;

use indexmap::IndexMap;
use longeron_model::{IndexVec, Linear, MapId, Model, Origin, OriginId, VarId, VarKind, Variable};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::context::{Context, Result};
use super::encode::{Encoder, LinearExt};
use super::syntax::{Action, Declaration, Span, Statement};
use crate::table::{Base, Bounds, Entity, Field, Formula, Tables, Value};
use crate::{Diagnostic, Loaded};

struct Flattener<'a> {
    context: &'a Context<'a>,
    encoder: Encoder<'a>,
    tables: Tables,
    /// Only its maps, capacities, schedules and origins are filled here.
    model: Model,
    slots: Vec<Value>,
    /// By map, the position of each item and of each host.
    positions: IndexVec<MapId, [FxHashMap<Value, usize>; 2]>,
    /// Each distinct `sched` atom, its stand-in and where it was first written.
    atoms: IndexMap<schedule::Atom, (VarId, Span), FxBuildHasher>,
    capacities: capacity::Capacities,
    /// The current statement's text.
    statement: Arc<str>,
    /// The names and slots of the `forall`s around the current requirement.
    bindings: Vec<(Span, usize)>,
    /// The current requirement's, once it has needed one.
    origin: Option<OriginId>,
    /// The product of the lengths of the lists being walked.
    repetitions: u64,
    warnings: Vec<Diagnostic>,
}

pub fn flatten<'a>(context: &'a Context<'a>, statements: &[Statement]) -> Result<Loaded> {
    let mut flattener = Flattener {
        context,
        encoder: Encoder::new(context),
        tables: Tables::new(&context.name, context.text),
        model: Model::default(),
        slots: Vec::new(),
        positions: IndexVec::default(),
        atoms: IndexMap::default(),
        capacities: Default::default(),
        statement: "".into(),
        bindings: Vec::new(),
        origin: None,
        repetitions: 1,
        warnings: Vec::new(),
    };
    for statement in statements {
        context.statement.set(statement.span);
        flattener.origin = None;
        flattener.statement = context.slice(statement.span).into();
        flattener.run(&statement.action)?;
    }
    flattener.add_capacities();
    flattener.add_schedules()?;
    flattener.encoder.tie()?;
    flattener.refuse_loose_atoms()?;
    Ok(Loaded { model: flattener.encoder.finish(flattener.model)?, warnings: flattener.warnings })
}

impl Flattener<'_> {
    fn run(&mut self, action: &Action) -> Result<()> {
        match action {
            Action::Entity(name, declarations) => {
                let fields = declarations.iter().map(|field| self.field(field)).collect::<Result<_>>()?;
                self.tables.declare(Entity { name: self.context.slice(*name).to_owned(), fields });
            }
            Action::Unknown(declaration) => {
                let field = self.field(declaration)?;
                let unknown = self.unknown(field)?;
                self.slots.push(unknown);
            }
            Action::Define(_, expr) => {
                let value = self.stored(expr)?;
                self.slots.push(value);
            }
            Action::Map(map) => self.add_map(map)?,
            Action::Objective(sense, expr) => {
                let expression = self.number(expr)?;
                self.encoder.optimise(*sense, expression);
            }
            Action::Require(formula) => self.require(formula, true)?,
        }
        Ok(())
    }

    fn field(&mut self, declaration: &Declaration) -> Result<Field> {
        let mut bounds = None;
        if let Some([low, high]) = &declaration.bounds {
            let (lower, upper) = (self.known(low, "a bound")?, self.known(high, "a bound")?);
            if lower > upper {
                return self.context.fail(low.span.to(high.span), format!("no value lies in {lower} to {upper}"));
            }
            bounds = Some(Bounds { lower, upper });
        }
        Ok(Field { name: self.context.slice(declaration.name).to_owned(), ty: declaration.ty, bounds })
    }

    /// A fresh unknown with the field's name and type.
    fn unknown(&mut self, Field { name, ty, bounds }: Field) -> Result<Value> {
        let name = Some(name.into());
        if ty.base == Base::Bool {
            let var = self.encoder.declare(Variable { name, ..Variable::binary() })?;
            return Ok(Value::Formula(Formula::Lit(var.into())));
        }
        let kind = if ty.base == Base::Int { VarKind::Integer } else { VarKind::Continuous };
        let (lower, upper) = bounds.map(|bounds| (bounds.lower, bounds.upper)).unzip();
        Ok(Linear::of(self.encoder.declare(Variable { kind, lower, upper, name })?).into())
    }

    /// A new requirement of the current statement.
    fn labelled(&mut self, label: String) -> OriginId {
        let location = Some(self.context.location(self.context.statement.get()));
        self.model.origins.push(Origin { location, label: label.into(), statement: Some(self.statement.clone()) })
    }

    /// The current statement, for the instances that its `forall`s have bound.
    fn origin(&mut self) -> OriginId {
        let origin = self.origin.unwrap_or_else(|| {
            let describe = |&(name, slot): &(Span, usize)| {
                [self.context.slice(name), " = ", &self.tables.name(&self.slots[slot])].concat()
            };
            self.labelled(self.bindings.iter().map(describe).collect::<Vec<_>>().join(", "))
        });
        *self.origin.insert(origin)
    }
}
