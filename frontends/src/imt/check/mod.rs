//! Types every statement, whether or not it will ever run, and resolves its names.
//!
//! Values live on one stack of slots: the `var`s so far, then the binders in scope. Entities have a
//! namespace of their own, so a binder or a field may share a name with one.

mod abbreviation;
mod call;
mod expression;
mod table;
mod timetable;

use longeron_model::{Index, IndexVec, MapId, TimingId};
use rustc_hash::FxHashMap;

use super::context::{Context, Result};
use super::syntax::{Action, Declaration, Expr, MapStatement, Name, Span, Statement};
use crate::table::{Base, Entity, EntityId, Field, RecordId, Type, suggest};

pub use table::Layout;

#[derive(Clone, Copy)]
enum Meaning {
    Slot(usize),
    Map(MapId),
    Function(usize),
    Timetable(TimingId),
    Abbreviation(usize),
}

struct Checker<'a> {
    context: &'a Context<'a>,
    entities: IndexVec<EntityId, Entity>,
    entity_names: FxHashMap<&'a str, EntityId>,
    records: IndexVec<RecordId, table::Record>,
    record_ids: FxHashMap<Vec<(String, Type)>, RecordId>,
    /// The `var`s that are tables, with their columns.
    tables: Vec<Layout>,
    names: FxHashMap<&'a str, Meaning>,
    slots: Vec<Type>,
    /// The types of an item and of a host.
    maps: IndexVec<MapId, [Type; 2]>,
    /// The types of the parameters and of the result.
    functions: Vec<(Vec<Type>, Type)>,
    /// The map of each.
    timetables: IndexVec<TimingId, MapId>,
    abbreviations: abbreviation::Abbreviations<'a>,
}

pub fn check<'a>(context: &'a Context<'a>, statements: &mut [Statement]) -> Result<Vec<Layout>> {
    let mut checker = Checker {
        context,
        entities: IndexVec::default(),
        entity_names: FxHashMap::default(),
        records: IndexVec::default(),
        record_ids: FxHashMap::default(),
        tables: Vec::new(),
        names: FxHashMap::default(),
        slots: Vec::new(),
        maps: IndexVec::default(),
        functions: Vec::new(),
        timetables: IndexVec::default(),
        abbreviations: Default::default(),
    };
    statements
        .iter_mut()
        .try_for_each(|statement| checker.statement(&mut statement.action))?;
    Ok(checker.tables)
}

pub fn too_many_lists() -> String {
    format!(
        "lists are nested deeper than the limit of {}",
        Type::MAX_LISTS
    )
}

impl Checker<'_> {
    fn statement(&mut self, action: &mut Action) -> Result<()> {
        match action {
            Action::Entity(name, fields) => self.entity(*name, fields),
            Action::Unknown(declaration) => {
                let ty = self.declaration(declaration)?;
                if !ty.fits(Base::Real) && ty != Base::Text.into() {
                    let cause = format!("an unknown cannot have the type `{}`", self.describe(ty));
                    let help = "unknowns are `bool`, `int`, `bounded`, `real` or `string`; a `map` chooses among instances";
                    return self
                        .context
                        .fail_with_help(declaration.base_name, cause, help);
                }
                self.define_slot(declaration.name, ty)
            }
            Action::Function(parameters, result) => self.function(parameters, result),
            Action::Define(name, value) => {
                let ty = self.infer(value)?;
                self.tables.extend(self.layout(*name, ty, value));
                self.define_slot(*name, ty)
            }
            Action::Abbreviation(abbreviation) => self.abbreviate(abbreviation),
            Action::Map(map) => self.map(map),
            Action::Timetable(timetable) => self.timetable(timetable),
            Action::Objective(_, expression) => self.expect(expression, Base::Real).map(drop),
            Action::Require(formula) => self.expect(formula, Base::Bool).map(drop),
        }
    }

    fn function(&mut self, parameters: &mut [Declaration], result: &mut Declaration) -> Result<()> {
        let mut number = |declaration: &mut Declaration| match self.declaration(declaration)? {
            ty if ty.fits(Base::Real) => Ok(ty),
            _ => self.context.fail(
                declaration.base_name,
                "a function takes and gives `bool`, `int`, `bounded` or `real`",
            ),
        };
        let types = (
            parameters
                .iter_mut()
                .map(&mut number)
                .collect::<Result<_>>()?,
            number(result)?,
        );
        if let Some(bounded) = parameters
            .iter()
            .find(|parameter| parameter.bounds.is_some())
        {
            return self
                .context
                .fail(bounded.base_name, "a parameter has no bounds; write `int`");
        }
        self.functions.push(types);
        self.define(result.name, Meaning::Function(self.functions.len() - 1))
    }

    fn define_slot(&mut self, name: Span, ty: Type) -> Result<()> {
        self.slots.push(ty);
        self.define(name, Meaning::Slot(self.slots.len() - 1))
    }

    fn define(&mut self, name: Span, meaning: Meaning) -> Result<()> {
        match self.names.insert(self.context.slice(name), meaning) {
            Some(_) => self.defined_twice(name),
            None => Ok(()),
        }
    }

    /// Runs `work` with one more slot, which has this name if any.
    fn with_slot<T>(
        &mut self,
        name: Option<Span>,
        ty: Type,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let text = name.map(|name| self.context.slice(name));
        let shadowed =
            text.and_then(|text| self.names.insert(text, Meaning::Slot(self.slots.len())));
        self.slots.push(ty);
        let result = work(self);
        self.slots.pop();
        match (text, shadowed) {
            (Some(text), Some(meaning)) => _ = self.names.insert(text, meaning),
            (Some(text), None) => _ = self.names.remove(text),
            (None, _) => {}
        }
        result
    }

    fn defined_twice(&self, name: Span) -> Result<()> {
        self.context.fail(
            name,
            format!("`{}` is already defined", self.context.slice(name)),
        )
    }

    fn entity(&mut self, name: Span, declarations: &mut [Declaration]) -> Result<()> {
        let text = self.context.slice(name);
        let id = self.entities.push(Entity {
            name: text.to_owned(),
            fields: Vec::new(),
        });
        if self.entity_names.insert(text, id).is_some() {
            return self.defined_twice(name);
        }
        for declaration in &mut *declarations {
            let name = self.context.slice(declaration.name).to_owned();
            self.context.tick(self.entities[id].fields.len())?;
            if self.entities[id]
                .fields
                .iter()
                .any(|field| field.name == name)
            {
                return self.defined_twice(declaration.name);
            }
            let ty = self.declaration(declaration)?;
            self.entities[id].fields.push(Field {
                name,
                ty,
                bounds: None,
            });
        }
        match declarations.first() {
            None => self
                .context
                .fail(name, "an entity needs at least one field"),
            Some(first) if first.ty.base == Base::Entity(id) => self.context.fail(
                first.base_name,
                "the first field names an instance, so it cannot be of its own type",
            ),
            Some(_) => Ok(()),
        }
    }

    fn declaration(&mut self, declaration: &mut Declaration) -> Result<Type> {
        if !declaration.is_resolved() {
            let builtin = ["bool", "int", "real", "string", "bounded", "list"];
            declaration.ty.base =
                Base::Entity(self.find_entity(declaration.base_name, "type", &builtin)?);
        }
        for bound in declaration.bounds.iter_mut().flatten() {
            self.expect(bound, Base::Int)?;
        }
        Ok(declaration.ty)
    }

    fn find_entity(&self, name: Span, what: &str, others: &[&str]) -> Result<EntityId> {
        let text = self.context.slice(name);
        self.entity_names.get(text).copied().ok_or_else(|| {
            let error = self.context.error(name, format!("unknown {what} `{text}`"));
            suggest(error, text, self.entity_names.keys().chain(others)).into()
        })
    }

    fn resolve_entity(&self, name: &mut Name) -> Result<EntityId> {
        let entity = self.find_entity(name.span, "entity", &[])?;
        name.index = entity.index();
        Ok(entity)
    }

    fn map(&mut self, map: &mut MapStatement) -> Result<()> {
        let sides = [
            self.scalar_items(&mut map.items)?,
            self.scalar_items(&mut map.hosts)?,
        ];
        for pair in &mut map.resources {
            for (name, side) in pair.iter_mut().zip(sides) {
                let ty = self.resolve_field(side, name)?;
                self.conform(ty, Base::Real.into(), name.span)?;
            }
        }
        let id = self.maps.push(sides);
        self.define(map.name, Meaning::Map(id))
    }

    /// The position and type of a field of `owner`.
    fn field(&self, owner: Type, name: &str, span: Span) -> Result<(usize, Type)> {
        let cause = || format!("`{}` has no field `{name}`", self.describe(owner));
        if owner == Base::Nothing.into() {
            return Ok((0, owner));
        }
        let Some(fields) = self.fields(owner) else {
            return self.context.fail(span, cause());
        };
        if let Some(position) = fields.iter().position(|field| field.name == name) {
            return Ok((position, fields[position].ty));
        }
        let names: Vec<_> = fields.iter().map(|field| field.name.as_str()).collect();
        let error = self
            .context
            .error(span, cause())
            .with_help(format!("its fields are: {}", names.join(", ")));
        Err(suggest(error, name, names).into())
    }

    fn resolve_field(&self, owner: Type, name: &mut Name) -> Result<Type> {
        let (position, ty) = self.field(owner, self.context.slice(name.span), name.span)?;
        name.index = position;
        Ok(ty)
    }

    fn describe(&self, ty: Type) -> String {
        let base = match ty.base {
            Base::Nothing => "anything",
            Base::Bool => "bool",
            Base::Int => "int",
            Base::Real => "real",
            Base::Text => "string",
            Base::Entity(entity) => &self.entities[entity].name,
            Base::Record(record) => &self.records[record].entity.name,
        };
        "list ".repeat(ty.lists.into()) + base
    }

    fn conform(&self, found: Type, wanted: Type, span: Span) -> Result<Type> {
        if found.fits(wanted) {
            return Ok(found);
        }
        let wanted = match (wanted.lists, wanted.base) {
            (0, Base::Bool) => "a formula".to_owned(),
            (0, Base::Real) => "a number".to_owned(),
            _ => format!("`{}`", self.describe(wanted)),
        };
        self.context.fail(
            span,
            format!("expected {wanted}, found `{}`", self.describe(found)),
        )
    }

    fn expect(&mut self, expr: &mut Expr, wanted: impl Into<Type>) -> Result<Type> {
        let found = self.infer(expr)?;
        self.conform(found, wanted.into(), expr.span)
    }

    /// The type of a list's items.
    fn items(&mut self, list: &mut Expr) -> Result<Type> {
        let ty = self.infer(list)?;
        let error = || {
            self.context.error(
                list.span,
                format!("expected a list, found `{}`", self.describe(ty)),
            )
        };
        Ok(ty.item().ok_or_else(error)?)
    }

    fn scalar_items(&mut self, list: &mut Expr) -> Result<Type> {
        match self.items(list)? {
            Type {
                base: Base::Record(_),
                lists: 0,
            } => self.context.fail(
                list.span,
                "expected a list of instances, numbers or strings, found a list of tuples",
            ),
            ty if ty.lists == 0 => Ok(ty),
            _ => self.context.fail(
                list.span,
                "expected a list of instances, numbers or strings, found a list of lists",
            ),
        }
    }
}
