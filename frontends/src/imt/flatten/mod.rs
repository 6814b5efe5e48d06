//! Runs checked statements: what is known is computed, and what is not becomes variables and rows.

mod aggregate;
mod capacity;
mod coverage;
mod enumerate;
mod excuse;
mod formula;
mod function;
mod identity;
mod instance;
mod map;
mod number;
mod origin;
mod quantifier;
mod query;
mod record;
mod require;
mod schedule;
mod scope;
mod unknown;
mod value;
mod warnings;
mod witness;

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use longeron_model::{IndexVec, MapId, Model, VarId};
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::identity::IdentityLint;
use self::origin::Origins;
use self::scope::Scopes;
use self::warnings::Warnings;
use super::context::{Context, Result};
use super::encode::Encoder;
use super::program::{Notes, Run, Strategy};
use super::syntax::{Action, Declaration, Span, Statement};
use crate::Diagnostic;
use crate::table::{Bounds, Entity, Field, Tables, Value};

struct Flattener<'a> {
    context: &'a Context<'a>,
    run: Run<'a>,
    notes: Notes,
    encoder: Encoder<'a>,
    tables: Tables,
    /// Only its maps, capacities, schedules and texts are filled here.
    model: Model,
    scopes: Scopes,
    origins: Origins<'a>,
    /// By map, the position of each item and of each host.
    positions: IndexVec<MapId, [FxHashMap<Value, usize>; 2]>,
    /// Each distinct `sched` atom, its stand-in and where it was first written.
    atoms: IndexMap<schedule::Atom, (VarId, Span), FxBuildHasher>,
    capacities: capacity::Capacities,
    functions: Vec<function::Function>,
    ranges: Vec<record::RequiredRange>,
    /// The strings that have codes.
    words: IndexSet<Rc<str>, FxBuildHasher>,
    unnamed: unknown::Unnamed,
    queries: query::Queries<'a>,
    blocks: witness::Blocks,

    /// The entries that an audit may still spend on rows that are left for later.
    audit_budget: usize,
    /// Whether an error is waiting to see if another operand makes it irrelevant.
    is_excusing: bool,
    warnings: Warnings<'a>,
    identity: IdentityLint<'a>,
}

pub fn flatten<'a>(
    context: &'a Context<'a>,
    statements: &'a [Statement],
    run: Run<'a>,
) -> Result<(Model, Vec<Diagnostic>, Notes)> {
    let mut flattener = Flattener {
        context,
        run,
        notes: Notes::default(),
        encoder: Encoder::new(context),
        tables: Tables::new(&context.name, context.text),
        model: Model::default(),
        scopes: Scopes::new(),
        origins: Origins::new(context),
        positions: IndexVec::default(),
        atoms: IndexMap::default(),
        capacities: Default::default(),
        functions: Vec::new(),
        ranges: Vec::new(),
        words: IndexSet::default(),
        unnamed: Default::default(),
        queries: query::Queries::new(statements),
        blocks: Default::default(),

        is_excusing: false,
        audit_budget: if run.strategy == Strategy::Audit {
            quantifier::MAX_AUDITED
        } else {
            0
        },
        warnings: Warnings::new(context),
        identity: IdentityLint::new(context, run.solution.is_none()),
    };
    for statement in statements {
        context.statement.set(statement.span);
        flattener.origins.begin_statement(statement.span);
        flattener.queries.begin(&statement.action);
        flattener.run(&statement.action)?;
        flattener.scopes.end_statement();
    }
    flattener.fill_in()?;
    flattener.add_capacities();
    flattener.add_schedules()?;
    flattener.encoder.settle_atoms()?;
    flattener.encoder.tie()?;
    flattener.encoder.keep_atoms()?;
    flattener.refuse_loose_atoms()?;

    if flattener.needs_record() {
        flattener.notes.implicit = flattener.record_implicit()?;
    }
    let Flattener {
        encoder,
        mut model,
        words,
        origins,
        warnings,
        notes,
        ..
    } = flattener;
    model.texts.words = words
        .iter()
        .take_while(|_| !model.texts.vars.is_empty())
        .map(|word| (**word).into())
        .collect();
    model.origins = origins.finish();
    model.is_partial = !notes.partial.is_empty();
    Ok((encoder.finish(model)?, warnings.finish(), notes))
}

impl<'a> Flattener<'a> {
    fn run(&mut self, action: &'a Action) -> Result<()> {
        match action {
            Action::Entity(name, declarations) => {
                let fields = declarations
                    .iter()
                    .map(|field| self.field(field))
                    .collect::<Result<_>>()?;
                self.tables.declare(Entity {
                    name: self.context.slice(*name).to_owned(),
                    fields,
                });
            }
            Action::Unknown(declaration) => {
                let field = self.field(declaration)?;
                let unknown = self.declared(&field)?;
                self.scopes.define(unknown);
            }
            Action::Function(_, result) => self.declare_function(result)?,
            Action::Define(name, expr) => {
                let value = self.stored(expr)?;
                self.name_unknowns(self.context.slice(*name), &value);
                self.scopes.define(value);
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

    /// Whether to do without a shortcut, given whether taking it could be noticed.
    fn is_careful(&self, is_noticeable: bool) -> bool {
        if is_noticeable && let Some(is_doubtful) = self.run.is_doubtful {
            is_doubtful.set(true);
        }
        is_noticeable && self.run.strategy != Strategy::Fast
    }

    fn field(&mut self, declaration: &'a Declaration) -> Result<Field> {
        let mut bounds = None;
        if let Some([low, high]) = &declaration.bounds {
            let (lower, upper) = (self.known(low, "a bound")?, self.known(high, "a bound")?);
            if lower > upper {
                return self.context.fail(
                    low.span.to(high.span),
                    format!("no value lies in {lower} to {upper}"),
                );
            }
            bounds = Some(Bounds { lower, upper });
        }
        Ok(Field {
            name: self.context.slice(declaration.name).to_owned(),
            ty: declaration.ty,
            bounds,
        })
    }
}
