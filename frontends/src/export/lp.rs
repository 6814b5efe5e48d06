//! The LP format, in lines short enough for every reader.

use std::io::{self, Write};

use longeron_model::{Rational, Sense, VarId};

use super::plain::{Plain, Relation, shown};

const TERMS_A_LINE: usize = 2;

fn write_terms(
    model: &Plain,
    terms: &[(VarId, Rational)],
    output: &mut dyn Write,
) -> io::Result<()> {
    let nothing = model
        .variables
        .ids()
        .take(usize::from(terms.is_empty()))
        .map(|var| (var, Rational::ZERO));
    for (count, (var, value)) in terms.iter().cloned().chain(nothing).enumerate() {
        let gap = if count > 0 && count % TERMS_A_LINE == 0 {
            "\n   "
        } else {
            ""
        };
        write!(
            output,
            "{gap} {} {} {}",
            if value.is_negative() { '-' } else { '+' },
            shown(&value.abs()),
            model.names[var]
        )?;
    }
    Ok(())
}

pub(super) fn write(model: &Plain, output: &mut dyn Write) -> io::Result<()> {
    write!(
        output,
        "{}\n obj:",
        if model.sense == Sense::Maximise {
            "Maximize"
        } else {
            "Minimize"
        }
    )?;
    write_terms(model, &model.objective.terms, output)?;
    if let Some(constant) = Some(&model.objective.constant).filter(|constant| !constant.is_zero()) {
        write!(
            output,
            " {} {}",
            if constant.is_negative() { '-' } else { '+' },
            shown(&constant.abs())
        )?;
    }
    writeln!(output, "\nSubject To")?;
    for row in &model.rows {
        write!(output, " {}:", row.name)?;
        row.indicator.iter().try_for_each(|indicator| {
            write!(
                output,
                " {} = {} ->",
                model.names[indicator.var],
                u8::from(indicator.positive)
            )
        })?;
        write_terms(model, &row.terms, output)?;
        let relation = match row.relation {
            Relation::AtMost => "<=",
            Relation::AtLeast => ">=",
            Relation::Equal => "=",
        };
        writeln!(output, " {relation} {}", shown(&row.right))?;
    }
    writeln!(output, "Bounds")?;
    for (variable, name) in model.variables.iter().zip(model.names.iter()) {
        let [lower, upper] = [(&variable.lower, "-inf"), (&variable.upper, "+inf")]
            .map(|(bound, infinite)| bound.as_ref().map_or(infinite.to_owned(), shown));
        writeln!(output, " {lower} <= {name} <= {upper}")?;
    }
    for (count, var) in model
        .variables
        .ids()
        .filter(|&var| model.variables[var].is_integer())
        .enumerate()
    {
        writeln!(
            output,
            "{} {}",
            if count == 0 { "General\n" } else { "" },
            model.names[var]
        )?;
    }
    writeln!(output, "End")
}
