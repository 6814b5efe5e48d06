//! Appends the rows of a CSV file to an entity's table.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::column::Plain;
use super::header::{Header, Rows};
use super::{Base, EntityId, Field, File, Instance, List, Place, Tables, Value, cell, suggest};
use crate::{Diagnostic, ReadError};

/// How many rows pass between two questions to `interrupted`.
const POLL_PERIOD: usize = 1024;

/// The instances that each key names: the first, and a second if the key is ambiguous.
type Keys = FxHashMap<Value, (Instance, Option<Instance>)>;

struct Loader<'a> {
    tables: &'a mut Tables,
    entity: EntityId,
    header: Header<'a>,
    keys: FxHashMap<EntityId, Keys>,
    interrupted: &'a dyn Fn() -> bool,
    unknowns: usize,
    /// Points at the first `?`. Its cause waits for the count.
    first_unknown: Option<Diagnostic>,
    /// About the first row that may be several.
    merged_rows: Option<Diagnostic>,
    /// About the first string with a combining accent.
    combining_accent: Option<Diagnostic>,
}

/// Makes the unknown for a `?` in a row and a field.
pub type Fresh<'a> = &'a mut dyn FnMut(Instance, usize, &Field) -> Result<Value, ReadError>;

/// A file's rows, ready to be loaded again.
#[derive(Debug)]
pub struct Parsed {
    columns: Vec<Plain>,
    offsets: Vec<usize>,
}

impl Tables {
    /// The instance that will be made next.
    pub fn next(&self, entity: EntityId) -> Instance {
        Instance {
            entity,
            row: self.tables[entity].places.len() as u32,
        }
    }

    /// If all the entity's instances are plain. They must come from one file.
    pub fn parsed(&self, entity: EntityId) -> Option<Parsed> {
        let table = &self.tables[entity];
        let columns = table
            .columns
            .iter()
            .map(|column| column.as_plain().cloned())
            .collect::<Option<_>>()?;
        Some(Parsed {
            columns,
            offsets: table.places.iter().map(|place| place.offset).collect(),
        })
    }

    /// For an entity without instances.
    pub fn reload(
        &mut self,
        entity: EntityId,
        name: &str,
        text: &Arc<str>,
        parsed: &Parsed,
    ) -> List {
        let table = &mut self.tables[entity];
        let file = self.files.len();
        self.files.push(File {
            name: name.to_owned(),
            text: text.clone(),
        });
        table.columns = parsed.columns.iter().cloned().map(Into::into).collect();
        table.places = parsed
            .offsets
            .iter()
            .map(|&offset| Place { file, offset })
            .collect();
        List::Rows {
            first: Instance { entity, row: 0 },
            len: parsed.offsets.len() as u32,
        }
    }

    pub fn load(
        &mut self,
        entity: EntityId,
        (name, text): (&str, &Arc<str>),
        warnings: &mut Vec<Diagnostic>,
        interrupted: &dyn Fn() -> bool,
        fresh: Fresh,
    ) -> Result<List, ReadError> {
        let header = Header::find(name, text, self.entity(entity), warnings)?;
        let first = self.next(entity);
        self.files.push(File {
            name: name.to_owned(),
            text: text.clone(),
        });
        // References to the entity itself may point down the file, so they wait until every key is
        // in.
        let fields = self.entity(entity).fields.iter().cloned().enumerate();
        let (late, early): (Vec<_>, Vec<_>) =
            fields.partition(|(_, field)| field.ty.base == Base::Entity(entity));
        let mut loader = Loader {
            tables: self,
            entity,
            header,
            keys: FxHashMap::default(),
            interrupted,
            unknowns: 0,
            first_unknown: None,
            merged_rows: None,
            combining_accent: None,
        };
        loader.pass(&early, first, fresh)?;
        if !late.is_empty() {
            loader.pass(&late, first, fresh)?;
        }
        loader.check_ids(first)?;
        loader.warn(warnings);
        Ok(List::Rows {
            first,
            len: self.tables[entity].places.len() as u32 - first.row,
        })
    }
}

/// Text from macOS often has `u` and a combining diaeresis where a keyboard gives one letter. The
/// two look alike.
fn combining_accent(rows: &Rows, column: usize) -> Option<Diagnostic> {
    let text = rows.cell(column);
    let has_accent =
        !text.is_ascii() && text.contains(|character| matches!(character, '\u{300}'..='\u{36f}'));
    has_accent.then(|| {
        let cause =
            format!("`{text}` has a combining accent, so it differs from the same word with an accented letter");
        rows.cell_error(column, cause).with_help("save the file in Unicode's composed form, NFC")
    })
}

impl Loader<'_> {
    fn poll(&self, count: usize) -> Result<(), ReadError> {
        if count.is_multiple_of(POLL_PERIOD) && (self.interrupted)() {
            Err(ReadError::Interrupted)
        } else {
            Ok(())
        }
    }

    fn warn(self, warnings: &mut Vec<Diagnostic>) {
        warnings.extend(self.merged_rows);
        warnings.extend(self.combining_accent);
        // Many data sets write `?` for a value that is missing, which the solver would then invent.
        if let Some(first) = self.first_unknown {
            let cause = match self.unknowns {
                1 => "1 cell of this file is `?`: it is an unknown, whose value the solver chooses"
                    .to_owned(),
                count => {
                    format!(
                        "{count} cells of this file are `?`: each is an unknown, whose value the solver chooses"
                    )
                }
            };
            warnings.push(
                Diagnostic { cause, ..first }
                    .with_help("if `?` marks a missing value, fill it in or remove its row"),
            );
        }
    }

    /// Fills the columns of `fields`. The pass that has the first field also checks and locates the
    /// rows.
    fn pass(
        &mut self,
        fields: &[(usize, Field)],
        first: Instance,
        fresh: Fresh,
    ) -> Result<(), ReadError> {
        for (_, field) in fields {
            if let Base::Entity(target) = field.ty.base {
                self.keys
                    .insert(target, self.index(self.tables.instances(target))?);
            }
        }
        let file = self.tables.files.len() - 1;
        let mut rows = self.header.sheet.rows(self.header.end);
        let mut count = 0;
        while rows.advance()? {
            self.poll(count)?;
            count += 1;
            if fields[0].0 == 0 {
                self.check_row(&rows, fields)?;
                if self.merged_rows.is_none() && rows.may_be_several(&self.header) {
                    let cause = "quotation marks join this line and the next into one row, though each looks like a row";
                    self.merged_rows = Some(rows.error(cause).with_help(
                        "write a quotation mark in a cell as `\"\"`, and quote the cell",
                    ));
                }
                self.tables.tables[self.entity].places.push(Place {
                    file,
                    offset: rows.span.start,
                });
            }
            for (position, field) in fields {
                let column = self.header.columns[*position];
                if field.ty.base == Base::Text && self.combining_accent.is_none() {
                    self.combining_accent = combining_accent(&rows, column);
                }
                let value = if field.ty.can_be_unknown() && rows.cell(column) == "?" {
                    self.unknowns += 1;
                    self.first_unknown
                        .get_or_insert_with(|| rows.cell_error(column, ""));
                    fresh(
                        Instance {
                            row: first.row + count as u32 - 1,
                            ..first
                        },
                        *position,
                        field,
                    )?
                } else {
                    self.value(&rows, *position, field)?
                };
                self.tables.tables[self.entity].columns[*position].push(value);
            }
            if fields[0].0 == 0 && rows.cell(self.header.columns[0]) == "?" {
                self.tables.make_nameless(Instance {
                    row: first.row + count as u32 - 1,
                    ..first
                });
            }
        }
        Ok(())
    }

    fn check_row(&self, rows: &Rows, fields: &[(usize, Field)]) -> Result<(), Diagnostic> {
        rows.check_shape(&self.header)?;
        let is_name = |(position, field): &(usize, Field)| {
            rows.cell(self.header.columns[*position])
                .eq_ignore_ascii_case(&field.name)
        };
        if fields.len() > 1 && fields.iter().all(is_name) {
            Err(rows.error("this row repeats the header"))
        } else {
            Ok(())
        }
    }

    fn index(&self, instances: impl Iterator<Item = Instance>) -> Result<Keys, ReadError> {
        let mut keys = Keys::default();
        for (count, instance) in instances
            .filter(|instance| !self.tables.nameless.contains(instance))
            .enumerate()
        {
            self.poll(count)?;
            if let Some(key) = self.tables.key(Value::Instance(instance)) {
                keys.entry(key)
                    .and_modify(|named| named.1 = named.1.or(Some(instance)))
                    .or_insert((instance, None));
            }
        }
        Ok(keys)
    }

    /// A leading `id: string` is unique within a file. Other first fields only have to be where
    /// they serve as names.
    fn check_ids(&self, first: Instance) -> Result<(), ReadError> {
        let table = &self.tables.tables[self.entity];
        let Field { name, ty, .. } = &table.entity.fields[0];
        if name != "id" || *ty != Base::Text.into() {
            return Ok(());
        }
        let mut rows = FxHashMap::default();
        rows.reserve(table.places.len() - first.row as usize);
        for row in first.row as usize..table.places.len() {
            self.poll(row)?;
            let instance = Instance {
                row: row as u32,
                ..first
            };
            let id = table.columns[0]
                .text(row)
                .filter(|_| !self.tables.nameless.contains(&instance));
            if let Some(earlier) = id.and_then(|id| rows.insert(id, instance)) {
                return Err(self.tables.duplicate(earlier, instance).into());
            }
        }
        Ok(())
    }

    fn value(&self, rows: &Rows, position: usize, field: &Field) -> Result<Value, Diagnostic> {
        let column = self.header.columns[position];
        let text = rows.cell(column);
        match field.ty.lists {
            0 if text.is_empty() && (position == 0 || field.ty.base != Base::Text) => {
                Err(rows.cell_error(column, format!("`{}` is empty", field.name)))
            }
            0 => self.item(rows, column, text, field),
            _ => {
                let items = text
                    .split('|')
                    .map(str::trim)
                    .filter(|item| !item.is_empty());
                let items = items
                    .map(|item| self.item(rows, column, item, field))
                    .collect::<Result<_, _>>()?;
                Ok(Value::List(List::Items(items)))
            }
        }
    }

    fn item(
        &self,
        rows: &Rows,
        column: usize,
        text: &str,
        field: &Field,
    ) -> Result<Value, Diagnostic> {
        let error = |cause: String| rows.cell_error(column, cause);
        if text == "?" {
            return Err(error(super::NOT_FOR_UNKNOWNS.to_owned()));
        }
        let mut base = field.ty.base;
        while let Base::Entity(entity) = base {
            base = self.tables.entity(entity).fields[0].ty.base;
        }
        let value = cell::scalar(text, base, self.header.notation)
            .map_err(|cause| error(format!("in `{}`, {cause}", field.name)))?;
        let Base::Entity(target) = field.ty.base else {
            value
                .known_number()
                .map_or(Ok(()), |number| field.admit(&number))
                .map_err(error)?;
            return Ok(value);
        };
        let keys = &self.keys[&target];
        let entity = &self.tables.entity(target).name;
        match keys.get(&value) {
            Some(&(instance, None)) => Ok(Value::Instance(instance)),
            Some(&(first, Some(second))) => {
                let [first, second] =
                    [first, second].map(|instance| self.tables.location(instance));
                Err(error(format!(
                    "`{text}` names more than one `{entity}`: see {first} and {second}"
                )))
            }
            None if keys.is_empty() => Err(error(format!("no `{entity}` is called `{text}`"))
                .with_help(format!(
                    "define or load the instances of `{entity}` before this file"
                ))),
            None => {
                let names = keys.keys().map(|key| self.tables.name(key));
                Err(suggest(
                    error(format!("no `{entity}` is called `{text}`")),
                    text,
                    names,
                ))
            }
        }
    }
}
