//! The types of tuples and of the table forms.

use std::path::PathBuf;

use super::Checker;
use crate::imt::context::Result;
use crate::imt::syntax::{Expr, Name, Op, Path, Span};
use crate::table::{Base, Entity, Field, Type};

/// The most cells of a record, with those of the records in it. Crossing a table with itself
/// doubles them.
const MAX_CELLS: usize = 500;

pub(super) struct Record {
    pub entity: Entity,
    cells: usize,
}

/// A `var` that is a table.
#[derive(Clone, Debug)]
pub struct Layout {
    pub name: String,
    pub slot: usize,
    pub columns: Vec<(String, Path)>,
    /// If the `var` is defined as a `load` and nothing more: the file, and what it is loaded as.
    pub source: Option<(PathBuf, Entity)>,
}

impl Checker<'_> {
    pub(super) fn fields(&self, ty: Type) -> Option<&[Field]> {
        match (ty.lists, ty.base) {
            (0, Base::Entity(entity)) => Some(&self.entities[entity].fields),
            (0, Base::Record(record)) => Some(&self.records[record].entity.fields),
            _ => None,
        }
    }

    fn record(&mut self, fields: Vec<(String, Type)>, span: Span) -> Result<Type> {
        if let Some(&known) = self.record_ids.get(&fields) {
            return Ok(Base::Record(known).into());
        }
        let cells = fields
            .iter()
            .map(|field| {
                if let Base::Record(inner) = field.1.base {
                    1 + self.records[inner].cells
                } else {
                    1
                }
            })
            .sum();
        if cells > MAX_CELLS {
            return self.context.fail(
                span,
                format!("a row here has more than the limit of {MAX_CELLS} parts"),
            );
        }
        let shown = fields.iter().map(|(name, ty)| {
            if name.is_empty() {
                self.describe(*ty)
            } else {
                format!("{name}: {}", self.describe(*ty))
            }
        });
        let name = format!("({})", shown.collect::<Vec<_>>().join(", "));
        let entity = Entity {
            name,
            fields: fields
                .iter()
                .cloned()
                .map(|(name, ty)| Field {
                    name,
                    ty,
                    bounds: None,
                })
                .collect(),
        };
        Ok(Base::Record(
            *self
                .record_ids
                .entry(fields)
                .or_insert(self.records.push(Record { entity, cells })),
        )
        .into())
    }

    /// A `?` fits any cell. Numbers of all kinds make one type of tuple.
    fn tuple(&mut self, expr: &mut Expr, has_wildcards: bool) -> Result<Type> {
        let mut fields = Vec::new();
        for item in &mut expr.args {
            let ty = if has_wildcards && matches!(item.op, Op::Fresh) {
                Base::Nothing.into()
            } else {
                self.infer(item)?
            };
            fields.push((
                String::new(),
                if matches!(ty.base, Base::Bool | Base::Int) {
                    Type {
                        base: Base::Real,
                        ..ty
                    }
                } else {
                    ty
                },
            ));
        }
        self.record(fields, expr.span)
    }

    /// The cells to compare, field by field. An instance within a row is one cell, unless it meets
    /// a tuple.
    fn pair_up(
        &self,
        types: [Type; 2],
        paths: [Path; 2],
        span: Span,
        pairs: &mut Vec<[Path; 2]>,
    ) -> Result<()> {
        let opens =
            paths[0].is_empty() || types.iter().any(|ty| matches!(ty.base, Base::Record(_)));
        let mismatch = || {
            self.context.fail(
                span,
                format!(
                    "`{}` does not match a row of `{}`",
                    self.describe(types[0]),
                    self.describe(types[1])
                ),
            )
        };
        match types.map(|ty| self.fields(ty).filter(|_| opens)) {
            _ if types.iter().any(|&ty| ty == Base::Nothing.into()) => Ok(()),
            [Some(left), Some(right)] if left.len() == right.len() => {
                (0..left.len()).try_for_each(|at| {
                    self.pair_up(
                        [left[at].ty, right[at].ty],
                        paths.each_ref().map(|path| [&path[..], &[at]].concat()),
                        span,
                        pairs,
                    )
                })
            }
            [None, Some([only])] if types[0].join(only.ty).is_some() => {
                pairs.push([paths[0].clone(), [&paths[1][..], &[0]].concat()]);
                Ok(())
            }
            [None, None] if types[0].join(types[1]).is_some() => {
                pairs.push(paths);
                Ok(())
            }
            _ => mismatch(),
        }
    }

    fn rows(&mut self, args: &mut [Expr]) -> Result<[Type; 2]> {
        Ok([self.items(&mut args[0])?, self.items(&mut args[1])?])
    }

    fn pairs_of(&mut self, [left, right]: [Type; 2], span: Span) -> Result<Type> {
        let pair = self.record(
            vec![("left".to_owned(), left), ("right".to_owned(), right)],
            span,
        )?;
        self.list_of(pair, span)
    }

    pub(super) fn table_form(&mut self, expr: &mut Expr) -> Result<Type> {
        let args = &mut expr.args[..];
        let span = expr.span;
        match &mut expr.op {
            Op::In(pairs) => {
                let row = if matches!(args[0].op, Op::Tuple) {
                    self.tuple(&mut args[0], true)
                } else {
                    self.infer(&mut args[0])
                }?;
                let types = [row, self.items(&mut args[1])?];
                self.pair_up(types, Default::default(), span, pairs)
                    .map(|()| Base::Bool.into())
            }
            Op::Table => self
                .items(&mut args[0])
                .and_then(|row| self.list_of(row, span)),
            Op::Cross => self.rows(args).and_then(|rows| self.pairs_of(rows, span)),
            Op::Union => {
                let [left, right] = self.rows(args)?;
                let row = left
                    .join(right)
                    .map_or_else(|| self.conform(right, left, args[1].span), Ok)?;
                self.list_of(row, span)
            }
            Op::Difference(pairs) => {
                let rows = self.rows(args)?;
                self.pair_up(rows, Default::default(), span, pairs)
                    .and_then(|()| self.list_of(rows[0], span))
            }
            Op::Join(pairs) => {
                let rows = self.rows(args)?;
                self.join(rows, pairs, span)
                    .and_then(|()| self.pairs_of(rows, span))
            }
            Op::Project(paths) => {
                let row = self.items(&mut args[0])?;
                self.project(row, paths, span)
                    .and_then(|row| self.list_of(row, span))
            }
            Op::Count => self.items(&mut args[0]).map(|_| Base::Int.into()),
            _ => self.tuple(expr, false),
        }
    }

    fn join(&self, rows: [Type; 2], pairs: &mut Vec<[Name; 2]>, span: Span) -> Result<()> {
        for pair in pairs.iter_mut() {
            let types = [
                self.resolve_field(rows[0], &mut pair[0])?,
                self.resolve_field(rows[1], &mut pair[1])?,
            ];
            types[0]
                .join(types[1])
                .map_or_else(|| self.conform(types[1], types[0], pair[1].span), Ok)?;
        }
        if !pairs.is_empty() || rows.contains(&Base::Nothing.into()) {
            return Ok(());
        }
        let [left, right] = rows.map(|row| self.fields(row).unwrap_or_default());
        for (at, field) in left
            .iter()
            .enumerate()
            .filter(|(_, field)| !field.name.is_empty())
        {
            if let Some(other) = right.iter().position(|other| other.name == field.name) {
                field
                    .ty
                    .join(right[other].ty)
                    .map_or_else(|| self.conform(right[other].ty, field.ty, span), Ok)?;
                pairs.push([at, other].map(|index| Name { span, index }));
            }
        }
        if pairs.is_empty() {
            self.context.fail_with_help(
                span,
                "these tables have no field name in common",
                "name the fields, as in `on id = owner`",
            )
        } else {
            Ok(())
        }
    }

    /// A column takes the last name in its path.
    fn project(&mut self, row: Type, paths: &mut [Vec<Name>], span: Span) -> Result<Type> {
        let mut fields: Vec<(String, Type)> = Vec::new();
        for path in paths {
            let ty = path
                .iter_mut()
                .try_fold(row, |owner, name| self.resolve_field(owner, name))?;
            let last = path[path.len() - 1].span;
            if fields
                .iter()
                .any(|field| field.0 == self.context.slice(last))
            {
                self.defined_twice(last)?;
            }
            fields.push((self.context.slice(last).to_owned(), ty));
        }
        self.record(fields, span)
    }

    /// The layout of the next slot, if it is a list.
    pub(super) fn layout(&self, name: Span, ty: Type, value: &Expr) -> Option<Layout> {
        let name = self.context.slice(name).to_owned();
        let row = ty.item().filter(|row| row.lists == 0)?;
        let mut pending = vec![(String::new(), Path::new(), row, true)];
        let mut columns = Vec::new();
        while let Some((title, path, ty, opens)) = pending.pop() {
            let Some(fields) = self.fields(ty).filter(|_| opens) else {
                columns.push((
                    if title.is_empty() {
                        name.clone()
                    } else {
                        title
                    },
                    path,
                ));
                continue;
            };
            pending.extend(fields.iter().enumerate().rev().map(|(at, field)| {
                let own = if field.name.is_empty() {
                    (at + 1).to_string()
                } else {
                    field.name.clone()
                };
                let opens = matches!(field.ty.base, Base::Record(_))
                    || matches!((ty.base, &*own), (Base::Record(_), "left" | "right"));
                (
                    if title.is_empty() {
                        own
                    } else {
                        format!("{title}.{own}")
                    },
                    [&path[..], &[at]].concat(),
                    field.ty,
                    opens,
                )
            }));
        }
        let source = match &value.op {
            Op::Load(entity, file) => {
                let name = self.context.slice(entity.span).to_owned();
                Some((
                    self.context.folder.join(&**file),
                    Entity {
                        name,
                        fields: self.fields(row)?.to_vec(),
                    },
                ))
            }
            _ => None,
        };
        Some(Layout {
            name,
            slot: self.slots.len(),
            columns,
            source,
        })
    }
}
