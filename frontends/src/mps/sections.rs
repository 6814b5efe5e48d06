//! One pass over the lines, handing each to its section.

use super::fields::{Layout, comment_start};
use super::rows::Vector;
use super::{Draft, Failure, Remark};
use crate::annotation;

/// Lines or rows between two questions whether to stop.
pub(super) const POLL_INTERVAL: usize = 8192;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Name,
    ObjectiveSense,
    ObjectiveName,
    Rows,
    Columns,
    Vector(Vector),
    Bounds,
    Sets,
    Indicators,
    End,
}

pub(super) fn read<'a>(
    text: &'a str,
    layout: Layout,
    interrupted: &dyn Fn() -> bool,
) -> Result<Draft<'a>, Failure<'a>> {
    let mut draft = Draft::default();
    let mut section = Section::Name;
    let mut fields = Vec::new();
    for (index, line) in text.lines().enumerate() {
        if index.is_multiple_of(POLL_INTERVAL) && interrupted() {
            return Err(Failure::Interrupted);
        }
        let mut content = line.trim_ascii();
        if let Some(comment) = line.strip_prefix('*') {
            if section != Section::End {
                draft.sense.note(comment);
                draft.warnings.extend(annotation::unapplied(comment));
            }
            continue;
        }
        if content.bytes().all(|byte| byte <= b' ') {
            continue;
        }
        let opened = if line.starts_with([' ', '\t']) {
            None
        } else {
            header(content, section)?
        };
        match opened {
            Some((next, _))
                if section == Section::End && !matches!(next, Section::Name | Section::End) =>
            {
                draft.warnings.push(Remark::new(
                    content,
                    "this section is ignored, because it follows ENDATA",
                ));
                continue;
            }
            // Notes often follow ENDATA. So may a quadratic objective, which is why `header` still
            // sees each line.
            _ if section == Section::End => continue,
            Some((next @ (Section::ObjectiveSense | Section::ObjectiveName), argument))
                if !argument.is_empty() =>
            {
                section = next;
                content = argument;
            }
            Some((next, argument)) => {
                if next != Section::Name && !argument.is_empty() {
                    draft.warnings.push(Remark::new(
                        argument,
                        "this is ignored, because its line opens a section",
                    ));
                }
                section = next;
                continue;
            }
            None => layout.split(line, &mut fields)?,
        }
        if let Some(comment) =
            comment_start(&fields).filter(|&position| !draft.is_declared(fields[position]))
        {
            fields.truncate(comment);
        }
        draft.add(
            section,
            content,
            u32::try_from(index + 1).unwrap_or(u32::MAX),
            &fields,
        )?;
    }
    if section != Section::End {
        let end = text.trim_ascii_end().len();
        return Err(Remark::new(
            &text[end..end],
            "the file ends before ENDATA; it may be truncated",
        )
        .into());
    }
    Ok(draft)
}

/// The section that an unindented line opens, and the rest of the line. In the free layout it may
/// be data instead.
fn header(line: &str, current: Section) -> Result<Option<(Section, &str)>, Remark<'_>> {
    let (word, argument) = line.split_once([' ', '\t']).unwrap_or((line, ""));
    let argument = argument.trim_ascii();
    let refuse = |what: &str| {
        Err(Remark::new(
            word,
            format!("{what} ({word}) are not supported"),
        ))
    };
    // Every entry of the matrix or of a vector has three fields or more, once it has a name that
    // could be a keyword.
    let may_be_data =
        matches!(current, Section::Columns | Section::Vector(_)) && argument.contains([' ', '\t']);
    let section = match word.to_ascii_uppercase().as_str() {
        "CSECTION" => return refuse("conic constraints"),
        "QUADOBJ" | "QMATRIX" | "QSECTION" | "QCMATRIX" | "DMATRIX" => {
            return refuse("quadratic terms");
        }
        "SOS" | "SETS" | "INDICATORS" if current == Section::End => {
            return refuse("sections after ENDATA");
        }
        "GENCONS" | "PWLOBJ" => return refuse("general constraints and piecewise-linear terms"),
        _ if may_be_data => return Ok(None),
        "NAME" => Section::Name,
        "OBJSENSE" | "OBJSENS" => Section::ObjectiveSense,
        "OBJNAME" => Section::ObjectiveName,
        "ROWS" | "LAZYCONS" | "USERCUTS" => Section::Rows,
        "COLUMNS" => Section::Columns,
        "RHS" => Section::Vector(Vector::RightHandSide),
        "RANGES" => Section::Vector(Vector::Range),
        "BOUNDS" => Section::Bounds,
        "SOS" | "SETS" => Section::Sets,
        "INDICATORS" => Section::Indicators,
        "ENDATA" => Section::End,
        _ if matches!(
            current,
            Section::ObjectiveSense | Section::ObjectiveName | Section::End
        ) =>
        {
            return Ok(None);
        }
        _ if argument.is_empty() => {
            return Err(Remark::new(
                word,
                format!("`{word}` is not a section of MPS"),
            ));
        }
        _ => return Ok(None),
    };
    Ok(Some((section, argument)))
}

impl<'a> Draft<'a> {
    fn is_declared(&self, name: &'a str) -> bool {
        self.rows.find(name).is_ok() || self.columns.find(name).is_ok()
    }

    fn add(
        &mut self,
        section: Section,
        line: &'a str,
        number: u32,
        fields: &[&'a str],
    ) -> Result<(), Remark<'a>> {
        match section {
            Section::Name | Section::End => {
                return Err(Remark::new(line, "expected a section, such as ROWS"));
            }
            Section::ObjectiveSense => self.sense.state(line)?,
            Section::ObjectiveName => {
                if self.rows.objective_name.replace(line).is_some() {
                    return Err(Remark::new(line, "OBJNAME has named the objective already"));
                }
            }
            Section::Rows => self.rows.declare(line, number, fields)?,
            Section::Columns => self
                .columns
                .add(line, fields, &self.rows, &mut self.warnings)?,
            Section::Vector(vector) => self.rows.set(vector, line, fields, &mut self.warnings)?,
            Section::Sets => self.add_to_set(line, number, fields)?,
            Section::Indicators => self.add_indicator(line, fields)?,
            Section::Bounds => self.columns.bound(line, fields, &mut self.warnings)?,
        }
        Ok(())
    }
}
