//! Instances of entities, stored by column, and their loading from CSV.
//!
//! Each entity has one table, which holds all of its instances, whether written in the model or
//! loaded. An instance is a row number, so a loaded list is a range of rows.

mod cell;
mod column;
mod fill;
mod header;
mod load;
mod schema;
mod suggest;
mod value;

use std::sync::Arc;

use longeron_model::IndexVec;
use rustc_hash::FxHashSet;

use crate::Diagnostic;
use column::Column;
pub use fill::{FilledFile, defused, fill};
pub use load::Parsed;
pub use schema::{Base, Bounds, Entity, EntityId, Field, RecordId, Type};
pub use suggest::suggest;
pub use value::{Case, Cell, Formula, Instance, List, ListId, Value};

pub const NOT_FOR_UNKNOWNS: &str =
    "`?` cannot stand for an instance or a list; give the row a key, or use a `map`";

/// Where an instance was written.
#[derive(Clone, Copy)]
struct Place {
    file: usize,
    offset: usize,
}

struct File {
    name: String,
    text: Arc<str>,
}

struct Table {
    entity: Entity,
    columns: Vec<Column>,
    places: Vec<Place>,
}

pub struct Tables {
    tables: IndexVec<EntityId, Table>,
    /// The model, then each file that it loaded.
    files: Vec<File>,
    /// Instances whose first field is an unknown, or a solution's value for one.
    nameless: FxHashSet<Instance>,
}

impl Tables {
    pub fn new(model_name: &str, model_text: &str) -> Self {
        Self {
            tables: IndexVec::default(),
            files: vec![File {
                name: model_name.into(),
                text: model_text.into(),
            }],
            nameless: FxHashSet::default(),
        }
    }

    pub fn declare(&mut self, entity: Entity) {
        let columns = entity
            .fields
            .iter()
            .map(|field| Column::of(field.ty))
            .collect();
        self.tables.push(Table {
            entity,
            columns,
            places: Vec::new(),
        });
    }

    pub fn entity(&self, entity: EntityId) -> &Entity {
        &self.tables[entity].entity
    }

    /// Adds an instance that the model writes at byte `offset`.
    pub fn insert(&mut self, entity: EntityId, values: Vec<Value>, offset: usize) -> Instance {
        let table = &mut self.tables[entity];
        for (column, value) in table.columns.iter_mut().zip(values) {
            column.push(value);
        }
        table.places.push(Place { file: 0, offset });
        Instance {
            entity,
            row: table.places.len() as u32 - 1,
        }
    }

    /// Keeps the cells of later files from naming the instance.
    pub fn make_nameless(&mut self, instance: Instance) {
        self.nameless.insert(instance);
    }

    pub fn field(&self, instance: Instance, field: usize) -> Value {
        self.tables[instance.entity].columns[field].get(instance.row as usize)
    }

    /// A field of an instance or a tuple.
    #[inline]
    pub fn field_of(&self, owner: &Value, field: usize) -> Value {
        match owner {
            Value::Instance(instance) => self.field(*instance, field),
            Value::Tuple(parts) => parts[field].clone(),
            _ => unreachable!("the checker found an instance"),
        }
    }

    /// The cell at a path of fields into a row. `None` below a witness or a choice.
    pub fn cell_at(&self, row: Value, path: &[usize]) -> Option<Value> {
        path.iter().try_fold(row, |owner, &field| {
            (!matches!(owner, Value::Witness(_) | Value::Choice(_)))
                .then(|| self.field_of(&owner, field))
        })
    }

    /// The positions of the rows that have an unknown cell.
    pub fn unknown_rows(&self, list: &List) -> Vec<usize> {
        let has_unknown = |row: &Value| match row {
            Value::Instance(instance) => {
                let mut columns = self.tables[instance.entity]
                    .columns
                    .iter()
                    .filter(|column| column.may_be_unknown());
                columns.any(|column| column.get(instance.row as usize).is_unknown())
            }
            _ => row.is_unknown(),
        };
        (0..list.len())
            .filter(|&position| has_unknown(&list.get(position)))
            .collect()
    }

    /// A cell of a result. A list has its items separated as in a file.
    pub fn show(&self, value: &Value) -> String {
        match value {
            Value::List(list) => list
                .iter()
                .map(|item| self.name(&item))
                .collect::<Vec<_>>()
                .join("|"),
            _ => self.name(value),
        }
    }

    /// What stands for a value in files and results: an instance's first field, followed until it
    /// is no instance.
    pub fn key(&self, mut value: Value) -> Option<Value> {
        while let Value::Instance(instance) = value {
            value = self.field(instance, 0);
        }
        matches!(
            value,
            Value::Number(_) | Value::Text(_) | Value::Formula(Formula::Known(_))
        )
        .then_some(value)
    }

    pub fn name(&self, value: &Value) -> String {
        match (self.key(value.clone()), value) {
            (Some(Value::Number(number)), _) => number.to_string(),
            (Some(Value::Text(text)), _) => text.to_string(),
            (Some(Value::Formula(Formula::Known(truth))), _) => truth.to_string(),
            (_, Value::Instance(Instance { entity, row })) => {
                format!("{}#{row}", self.entity(*entity).name)
            }
            (_, Value::Tuple(parts)) => {
                format!(
                    "({})",
                    parts
                        .iter()
                        .map(|part| self.name(part))
                        .collect::<Vec<_>>()
                        .join(", ")
                )
            }
            (_, Value::List(list)) => format!("a list of {}", list.len()),
            _ => "an unknown".to_owned(),
        }
    }

    /// An error that points at the line which defines `instance`.
    pub fn error_at(&self, instance: Instance, cause: impl Into<String>) -> Diagnostic {
        let Place { file, offset } = self.tables[instance.entity].places[instance.row as usize];
        let File { name, text } = &self.files[file];
        Diagnostic::at(name, text, offset..text.len(), cause)
    }

    /// The error for two instances with one name.
    pub fn duplicate(&self, first: Instance, second: Instance) -> Diagnostic {
        let cause = format!("duplicate id `{}`", self.name(&Value::Instance(second)));
        self.error_at(second, cause)
            .with_help(format!("it is first used at {}", self.location(first)))
    }

    /// `file:line` of an instance's definition.
    fn location(&self, instance: Instance) -> String {
        let Diagnostic { file, excerpt, .. } = self.error_at(instance, "");
        format!("{file}:{}", excerpt.map_or(1, |excerpt| excerpt.line))
    }

    fn instances(&self, entity: EntityId) -> impl Iterator<Item = Instance> + use<> {
        (0..self.tables[entity].places.len() as u32).map(move |row| Instance { entity, row })
    }
}
