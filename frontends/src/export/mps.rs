//! Free MPS, with every bound stated that readers might default differently.

use std::io::{self, Write};

use longeron_model::{IndexVec, Rational, Sense};

use super::plain::{Plain, Relation, shown};

pub(super) fn write(model: &Plain, output: &mut dyn Write) -> io::Result<()> {
    writeln!(
        output,
        "NAME longeron\n{}ROWS\n N obj",
        if model.sense == Sense::Maximise {
            "OBJSENSE\n    MAX\n"
        } else {
            ""
        }
    )?;
    let mut columns = IndexVec::filled(model.variables.len(), Vec::new());
    for (var, cost) in model.objective.terms.iter() {
        columns[*var].push(("obj", cost));
    }
    for row in &model.rows {
        let kind = match row.relation {
            Relation::AtMost => 'L',
            Relation::AtLeast => 'G',
            Relation::Equal => 'E',
        };
        writeln!(output, " {kind} {}", row.name)?;
        for (var, coefficient) in row.terms.iter() {
            columns[*var].push((&row.name, coefficient));
        }
    }
    writeln!(output, "COLUMNS")?;
    let mut is_marked = false;
    let zero = Rational::ZERO;
    for (var, entries) in columns.enumerate() {
        if std::mem::replace(&mut is_marked, model.variables[var].is_integer()) != is_marked {
            writeln!(
                output,
                "    marker 'MARKER' '{}'",
                if is_marked { "INTORG" } else { "INTEND" }
            )?;
        }
        for (row, value) in entries
            .iter()
            .copied()
            .chain(entries.is_empty().then_some(("obj", &zero)))
        {
            writeln!(output, "    {} {row} {}", model.names[var], shown(value))?;
        }
    }
    writeln!(
        output,
        "{}RHS",
        if is_marked {
            "    marker 'MARKER' 'INTEND'\n"
        } else {
            ""
        }
    )?;
    let constant = -&model.objective.constant;
    for (row, right) in [("obj", &constant)]
        .into_iter()
        .chain(model.rows.iter().map(|row| (&*row.name, &row.right)))
        .filter(|entry| !entry.1.is_zero())
    {
        writeln!(output, "    rhs {row} {}", shown(right))?;
    }
    writeln!(output, "BOUNDS")?;
    for (variable, name) in model.variables.iter().zip(model.names.iter()) {
        match &variable.lower {
            None if variable.upper.is_none() => writeln!(output, " FR bnd {name}")?,
            None => writeln!(output, " MI bnd {name}")?,
            Some(lower) if lower.is_zero() => {}
            Some(lower) => writeln!(output, " LO bnd {name} {}", shown(lower))?,
        }
        match &variable.upper {
            Some(upper) => writeln!(output, " UP bnd {name} {}", shown(upper))?,
            None if variable.is_integer() && variable.lower.is_some() => {
                writeln!(output, " PL bnd {name}")?
            }
            None => {}
        }
    }
    for (count, (row, indicator)) in model
        .rows
        .iter()
        .filter_map(|row| Some((&row.name, row.indicator?)))
        .enumerate()
    {
        writeln!(
            output,
            "{} IF {row} {} {}",
            if count == 0 { "INDICATORS\n" } else { "" },
            model.names[indicator.var],
            u8::from(indicator.positive)
        )?;
    }
    writeln!(output, "ENDATA")
}
