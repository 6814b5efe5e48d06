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
mod quantifier;
mod query;
mod record;
mod require;
mod schedule;
mod unknown;
mod value;
mod witness;

use std::rc::Rc;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use longeron_model::{IndexVec, MapId, Model, Origin, OriginId, VarId};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::context::{Context, Result};
use super::encode::Encoder;
use super::program::{Notes, Run, Strategy};
use super::syntax::{Action, Declaration, Span, Statement};
use crate::Diagnostic;
use crate::table::{Bounds, Entity, Field, Tables, Value};

/// More warnings about the model's text than this are only counted.
const MAX_WARNINGS: usize = 20;

struct Flattener<'a> {
    context: &'a Context<'a>,
    run: Run<'a>,
    notes: Notes,
    encoder: Encoder<'a>,
    tables: Tables,
    /// Only its maps, capacities, schedules, texts and origins are filled here.
    model: Model,
    slots: Vec<Value>,
    /// How many of the slots belong to statements.
    globals: usize,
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
    /// The current statement's text.
    statement: Arc<str>,
    /// The names and values of the `forall`s around the current requirement.
    bindings: Vec<(Span, Value)>,
    /// The current requirement's, once it has needed one.
    origin: Option<OriginId>,
    /// The position in each list being walked, and the product of their lengths.
    trail: Vec<usize>,
    repetitions: u64,
    /// The entries that an audit may still spend on rows that are left for later.
    audit_budget: usize,
    /// Whether an error is waiting to see if another operand makes it irrelevant.
    is_excusing: bool,
    warnings: Vec<Diagnostic>,
    /// Of those about the model's text, shown or not.
    warning_count: usize,
    /// Whether an instance in the text has an unknown field.
    has_written_unknown: bool,
    /// The last statement that was warned of comparing instances.
    warned_statement: Option<Span>,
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
        slots: Vec::new(),
        globals: 0,
        positions: IndexVec::default(),
        atoms: IndexMap::default(),
        capacities: Default::default(),
        functions: Vec::new(),
        ranges: Vec::new(),
        words: IndexSet::default(),
        unnamed: Default::default(),
        queries: query::Queries::new(statements),
        blocks: Default::default(),
        statement: "".into(),
        bindings: Vec::new(),
        origin: None,
        trail: Vec::new(),
        repetitions: 1,
        is_excusing: false,
        audit_budget: if run.strategy == Strategy::Audit {
            quantifier::MAX_AUDITED
        } else {
            0
        },
        warnings: Vec::new(),
        warning_count: 0,
        has_written_unknown: false,
        warned_statement: None,
    };
    for statement in statements {
        context.statement.set(statement.span);
        flattener.origin = None;
        flattener.statement = context.slice(statement.span).into();
        flattener.queries.begin(&statement.action);
        flattener.run(&statement.action)?;
        flattener.globals = flattener.slots.len();
    }
    flattener.fill_in()?;
    flattener.add_capacities();
    flattener.add_schedules()?;
    flattener.encoder.settle_atoms()?;
    flattener.encoder.tie()?;
    flattener.encoder.keep_atoms()?;
    flattener.refuse_loose_atoms()?;
    if let unshown @ 1.. = flattener.warning_count.saturating_sub(MAX_WARNINGS) {
        flattener.warnings.push(Diagnostic::in_file(
            &context.name,
            format!("{unshown} more warnings are not shown"),
        ));
    }
    if flattener.needs_record() {
        flattener.notes.implicit = flattener.record_implicit()?;
    }
    let Flattener {
        encoder,
        mut model,
        words,
        warnings,
        notes,
        ..
    } = flattener;
    model.texts.words = words
        .iter()
        .take_while(|_| !model.texts.vars.is_empty())
        .map(|word| (**word).into())
        .collect();
    model.is_partial = !notes.partial.is_empty();
    Ok((encoder.finish(model)?, warnings, notes))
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
                self.slots.push(unknown);
            }
            Action::Function(_, result) => self.declare_function(result)?,
            Action::Define(name, expr) => {
                let value = self.stored(expr)?;
                self.name_unknowns(self.context.slice(*name), &value);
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

    fn warn(&mut self, span: Span, cause: String, help: impl Into<String>) {
        self.warning_count += 1;
        if self.warning_count <= MAX_WARNINGS {
            self.warnings
                .push(self.context.error(span, cause).with_help(help));
        }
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

    /// A new requirement of the current statement.
    fn labelled(&mut self, label: String) -> OriginId {
        let location = Some(self.context.location(self.context.statement.get()));
        self.model.origins.push(Origin {
            location,
            label: label.into(),
            statement: Some(self.statement.clone()),
        })
    }

    /// The current statement, for the instances that its `forall`s have bound.
    fn origin(&mut self) -> OriginId {
        let origin = self.origin.unwrap_or_else(|| self.labelled(self.label()));
        *self.origin.insert(origin)
    }

    fn label(&self) -> String {
        let describe = |(name, value): &(Span, Value)| {
            [self.context.slice(*name), " = ", &self.tables.name(value)].concat()
        };
        self.bindings
            .iter()
            .map(describe)
            .collect::<Vec<_>>()
            .join(", ")
    }
}
