//! Runs checked statements: what is known is computed, and what is not becomes variables and rows.
//!
//! Expressions nest freely, so one [`Flattener`] walks them all. What a job has to remember is a
//! struct of its own, which only that job's file can look into.
//!
//! | Job | Files |
//! |---|---|
//! | Expressions | `value`, `number`, `formula`, `distinct`, `require`, `excuse` |
//! | Names and requirements | `scope`, `origin` |
//! | Unknowns and data | `unknown`, `codes`, `instance`, `load`, `range`, `function` |
//! | Maps and schedules | `map`, `narrow`, `placement`, `choice`, `capacity`, `schedule` |
//! | Timetables | `timetable`, `timed` |
//! | Queries | `query`, `branch`, `term`, `quantifier`, `aggregate` |
//! | Visiting rows | `enumerate`, `plan`, `index`, `late` |
//! | Rows that the solver chooses | `witness`, `filter`, `block`, `column` |
//! | Warnings | `warnings`, `identity`, `coverage` |
//! | Checking and showing a solution | `record`, `report` |

mod aggregate;
mod block;
mod branch;
mod capacity;
mod choice;
mod codes;
mod column;
mod coverage;
mod distinct;
mod enumerate;
mod excuse;
mod filter;
mod formula;
mod function;
mod identity;
mod index;
mod instance;
mod late;
mod load;
mod map;
mod narrow;
mod number;
mod origin;
mod placement;
mod plan;
mod quantifier;
mod query;
mod range;
mod record;
mod report;
mod require;
mod schedule;
mod scope;
mod term;
mod timed;
mod timetable;
mod unknown;
mod value;
mod warnings;
mod witness;

use longeron_model::Model;

use self::block::Blocks;
use self::capacity::Capacities;
use self::codes::Codes;
use self::coverage::CoverageLint;
use self::excuse::Excuses;
use self::filter::RowCache;
use self::function::Function;
use self::identity::IdentityLint;
use self::index::Indexes;
use self::late::LateRows;
use self::map::Maps;
use self::origin::Origins;
use self::query::Queries;
use self::range::Ranges;
use self::schedule::Schedules;
use self::scope::Scopes;
use self::timetable::Timetables;
use self::unknown::Unknowns;
use self::warnings::Warnings;
use super::context::{Context, Result};
use super::encode::Encoder;
use super::program::{Notes, Run};
use super::syntax::{Action, Declaration, Statement};
use crate::Diagnostic;
use crate::table::{Bounds, Entity, Field, Tables};

struct Flattener<'a> {
    context: &'a Context<'a>,
    run: Run<'a>,
    notes: Notes,
    encoder: Encoder<'a>,
    tables: Tables,

    scopes: Scopes,
    origins: Origins<'a>,
    unknowns: Unknowns<'a>,
    codes: Codes,
    ranges: Ranges,
    functions: Vec<Function>,
    maps: Maps<'a>,
    capacities: Capacities,
    schedules: Schedules<'a>,
    timetables: Timetables,
    queries: Queries<'a>,
    indexes: Indexes,
    row_cache: RowCache,
    blocks: Blocks,
    late_rows: LateRows,
    excuses: Excuses,
    warnings: Warnings<'a>,
    identity: IdentityLint<'a>,
}

pub fn flatten<'a>(
    context: &'a Context<'a>,
    statements: &'a [Statement],
    run: Run<'a>,
) -> Result<(Model, Vec<Diagnostic>, Notes)> {
    let open = narrow::open_cells(context, statements, run)?;
    let mut flattener = Flattener::new(context, statements, run);
    flattener.maps.narrow_to(open);
    for statement in statements {
        flattener.run(statement)?;
    }
    flattener.fill_in()?;
    flattener.finish()
}

impl<'a> Flattener<'a> {
    fn new(context: &'a Context<'a>, statements: &'a [Statement], run: Run<'a>) -> Self {
        Self {
            context,
            run,
            notes: Notes::default(),
            encoder: Encoder::new(context),
            tables: Tables::new(&context.name, context.text),
            scopes: Scopes::new(),
            origins: Origins::new(context),
            unknowns: Unknowns::new(run),
            codes: Codes::default(),
            ranges: Ranges::default(),
            functions: Vec::new(),
            maps: Maps::new(context, run),
            capacities: Capacities::default(),
            schedules: Schedules::new(context),
            timetables: Timetables::default(),
            queries: Queries::default(),
            indexes: Indexes::default(),
            row_cache: RowCache::default(),
            blocks: Blocks::default(),
            late_rows: LateRows::new(statements, run.strategy),
            excuses: Excuses::default(),
            warnings: Warnings::new(context),
            identity: IdentityLint::new(context, run.solution.is_none()),
        }
    }

    fn run(&mut self, statement: &'a Statement) -> Result<()> {
        self.context.statement.set(statement.span);
        self.origins.begin_statement(statement.span);
        self.late_rows.begin_statement(&statement.action);
        match &statement.action {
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
                let unknown =
                    self.unknowns
                        .make(field.name.clone(), &field, None, &mut self.encoder)?;
                self.scopes.define(unknown);
            }
            Action::Function(_, result) => {
                let result = self.field(result)?;
                let origin = self.origins.current(&self.tables);
                self.functions.push(Function::new(result, origin));
            }
            Action::Define(name, expr) => {
                let value = self.stored(expr)?;
                let name = self.context.slice(*name);
                self.unknowns
                    .name_within(name, &value, &self.tables, &mut self.encoder);
                self.scopes.define(value);
            }
            Action::Abbreviation(_) => {}
            Action::Map(map) => self.add_map(map)?,
            Action::Timetable(timetable) => self.add_timetable(timetable)?,
            Action::Objective(sense, expr) => {
                let expression = self.number(expr)?;
                self.encoder.optimise(*sense, expression);
            }
            Action::Require(formula) => self.require(formula, true)?,
        }
        self.scopes.end_statement();
        Ok(())
    }

    /// Adds the rows that had to wait for all statements, and gathers the model from the parts.
    fn finish(mut self) -> Result<(Model, Vec<Diagnostic>, Notes)> {
        let required = self.schedules.required(&self.maps, &mut self.encoder)?;
        if !required.is_empty() && self.run.solution.is_none() {
            let lint = CoverageLint::new(&required, &self.maps, &self.encoder);
            lint.run(self.context, &self.tables, &mut self.warnings);
        }
        self.encoder.settle_atoms()?;
        self.encoder.tie()?;
        self.encoder.keep_atoms()?;
        self.schedules.refuse_loose_atoms(&self.encoder)?;
        if self.needs_record() {
            self.notes.implicit = self.record_implicit()?;
        }

        let mut notes = self.notes;
        let mut model = Model::default();
        model.maps = self.maps.finish(&mut notes);
        model.capacities = self.capacities.finish(self.context);
        model.schedules = required.into_iter().map(|it| it.schedule).collect();
        if !self.run.knows_maps {
            model.timings = self.timetables.finish();
        }
        model.origins = self.origins.finish();
        model.texts.vars = self.unknowns.texts().to_vec();
        if !model.texts.vars.is_empty() {
            model.texts.words = self.codes.words();
        }
        self.unknowns.finish(&mut notes);
        self.late_rows.finish(&mut notes);
        model.is_partial = !notes.partial.is_empty();
        Ok((self.encoder.finish(model)?, self.warnings.finish(), notes))
    }

    fn field(&mut self, declaration: &'a Declaration) -> Result<Field> {
        let mut bounds = None;
        if let Some([low, high]) = &declaration.bounds {
            let lower = self.known(low, "a bound")?;
            let upper = self.known(high, "a bound")?;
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
