//! The sections before the derivations: the problem, what is claimed, and the solution.

use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;

use longeron_kernel::Side;
use longeron_kernel::proof::{Conclusion, Premise};
use longeron_model::{Index, IndexVec, Job, Model, Rational, Sense, Timetable, VarId};

use crate::Format;
use crate::ending::Ending;
use crate::log::Names;
use crate::trim::{Numbering, Place};

const PIECE: usize = 1 << 20;

/// `count index value ...`
pub(crate) struct Sparse(pub Vec<(VarId, Rational)>);

impl fmt::Display for Sparse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_terms(&self.0, |piece| f.write_fmt(piece))
    }
}

fn write_terms<E>(
    terms: &[(VarId, Rational)],
    mut write: impl FnMut(fmt::Arguments) -> Result<(), E>,
) -> Result<(), E> {
    write(format_args!("{}", terms.len()))?;
    terms
        .iter()
        .try_for_each(|(var, value)| write(format_args!(" {} {value}", var.index())))
}

fn nonzeros(values: &IndexVec<VarId, Rational>) -> Sparse {
    Sparse(
        values
            .enumerate()
            .filter(|(_, value)| !value.is_zero())
            .map(|(var, value)| (var, value.clone()))
            .collect(),
    )
}

/// An objective as `OBJ` has it.
pub(crate) fn minimised(model: &Model, objective: usize) -> Sparse {
    let Some(objective) = model.objectives.get(objective) else {
        return Sparse(Vec::new());
    };
    let sign = Rational::from(if objective.sense == Sense::Maximise {
        -1
    } else {
        1
    });
    Sparse(
        objective
            .expression
            .terms
            .iter()
            .map(|(var, cost)| (*var, cost * &sign))
            .collect(),
    )
}

/// The lines of `CON` that are the model's own: the premise, whether it is an equation, and its
/// right side.
fn constraints(model: &Model) -> impl Iterator<Item = (Premise, bool, &Rational)> {
    let bounds = model.variables.enumerate().flat_map(|(id, variable)| {
        [
            (Side::Lower, &variable.lower),
            (Side::Upper, &variable.upper),
        ]
        .map(|(side, bound)| Some((Premise::Bound(id, side), false, bound.as_ref()?)))
    });
    let rows = model
        .rows()
        .enumerate()
        .filter(|(_, row)| row.indicator.is_none())
        .flat_map(|(id, row)| {
            let equation = row.lower == row.upper;
            let lower = row
                .lower
                .as_ref()
                .filter(|_| !equation)
                .map(|lower| (Premise::Row(id, Side::Lower), false, lower));
            [
                lower,
                row.upper
                    .as_ref()
                    .map(|upper| (Premise::Row(id, Side::Upper), equation, upper)),
            ]
        });
    bounds.chain(rows).flatten()
}

/// Returns how many there are.
pub(crate) fn number_constraints(
    model: &Model,
    optima: usize,
    names: &Names,
    numbering: &mut Numbering,
) -> u32 {
    let own = constraints(model).map(|(premise, equation, _)| (premise, equation));
    let mut count = 0;
    for (premise, equation) in
        own.chain((0..optima).map(|objective| (Premise::Optimum(objective), false)))
    {
        let lower = matches!(
            premise,
            Premise::Bound(_, Side::Lower) | Premise::Row(_, Side::Lower)
        );
        numbering.place(names.premise(premise), Place::new(count, lower));
        if let (Premise::Row(row, _), true) = (premise, equation) {
            numbering.place(
                names.premise(Premise::Row(row, Side::Lower)),
                Place::new(count, true),
            );
        }
        count += 1;
    }
    count
}

/// For each line of `CON`, the last step that needs it: 0 if none does.
pub(crate) fn write_last_uses(
    model: &Model,
    optima: usize,
    names: &Names,
    numbering: &Numbering,
    text: &mut Vec<u8>,
) -> io::Result<()> {
    let last_use = |premise| {
        let id = names.premise(premise);
        if numbering.is_used(id) {
            numbering.last_use(id) as u64
        } else {
            0
        }
    };
    let own = constraints(model).map(|(premise, equation, _)| match premise {
        Premise::Row(row, _) if equation => {
            last_use(premise).max(last_use(Premise::Row(row, Side::Lower)))
        }
        _ => last_use(premise),
    });
    write!(text, "USE")?;
    for last in own.chain((0..optima).map(|objective| last_use(Premise::Optimum(objective)))) {
        write!(text, " {}", last as i64)?;
    }
    writeln!(text)
}

fn is_extended(conclusion: &Conclusion, format: Format) -> bool {
    format == Format::Longeron || conclusion.ray.is_some() || needs_extension(conclusion.model)
}

/// The oldest that has the rules which the model may need.
fn version(conclusion: &Conclusion, format: Format) -> &'static str {
    if format == Format::Longeron {
        "longeron-3"
    } else if !conclusion.model.timings.is_empty() {
        "longeron-2"
    } else if is_extended(conclusion, format) {
        "longeron-1"
    } else {
        "1.0"
    }
}

pub(crate) fn needs_extension(model: &Model) -> bool {
    model.objectives.len() > 1
        || model.delta.is_some()
        || model.atoms().next().is_some()
        || model.is_partial
        || model.rows().iter().any(|row| row.indicator.is_some())
}

/// `viprchk` takes a line for a comment only if its `%` is a word of its own.
pub(crate) fn spaced(comments: &str) -> String {
    comments
        .lines()
        .map(|line| format!("% {}\n", line.trim_start_matches(['%', ' '])))
        .collect()
}

/// A name is only a label, and must be one word that cannot start a comment.
fn label(id: VarId, name: Option<&str>) -> String {
    let plain = |character: char| {
        if character.is_ascii_graphic() && character != '%' {
            character
        } else {
            '_'
        }
    };
    name.filter(|name| !name.is_empty()).map_or_else(
        || format!("_{}", id.index()),
        |name| name.chars().map(plain).collect(),
    )
}

/// `flush` empties the text, which would otherwise grow with the model.
pub(crate) fn write_problem(
    conclusion: &Conclusion,
    format: Format,
    optima: &[Rational],
    count: u32,
    text: &mut Vec<u8>,
    flush: &mut dyn FnMut(&mut Vec<u8>) -> io::Result<()>,
) -> io::Result<()> {
    let model = conclusion.model;
    writeln!(
        text,
        "VER {}\nVAR {}",
        version(conclusion, format),
        model.variables.len()
    )?;
    model
        .variables
        .enumerate()
        .try_for_each(|(id, variable)| writeln!(text, "{}", label(id, variable.name.as_deref())))?;
    let integers = || {
        model
            .variables
            .ids()
            .filter(|&id| model.variables[id].is_integer())
    };
    writeln!(text, "INT {}", integers().count())?;
    integers().try_for_each(|id| write!(text, "{} ", id.index()))?;
    let bounds = model
        .variables
        .iter()
        .flat_map(|variable| [&variable.lower, &variable.upper])
        .flatten()
        .count();
    writeln!(
        text,
        "\nOBJ min\n{}\nCON {count} {bounds}",
        minimised(model, conclusion.objective)
    )?;
    for (index, (premise, equation, right)) in constraints(model).enumerate() {
        let lower = matches!(
            premise,
            Premise::Bound(_, Side::Lower) | Premise::Row(_, Side::Lower)
        );
        write!(
            text,
            "c{index} {} {right} ",
            if equation {
                'E'
            } else if lower {
                'G'
            } else {
                'L'
            }
        )?;
        match premise {
            Premise::Bound(var, _) => write!(text, "1 {} 1", var.index())?,
            Premise::Row(row, _) => {
                write_terms(&model.rows()[row].terms, |piece| text.write_fmt(piece))?
            }
            Premise::Cutoff | Premise::Optimum(_) => unreachable!("not the model's own"),
        }
        text.push(b'\n');
        if text.len() > PIECE {
            flush(text)?;
        }
    }
    (optima.iter().enumerate()).try_for_each(|(objective, optimum)| {
        writeln!(
            text,
            "optimum{objective} L {optimum} {}",
            minimised(model, objective)
        )
    })
}

pub(crate) fn write_claim(
    conclusion: &Conclusion,
    format: Format,
    ending: &Ending,
    cores: &[Arc<[Job]>],
    text: &mut Vec<u8>,
) -> io::Result<()> {
    writeln!(text, "RTP {}", ending.relation())?;
    let solution = conclusion.best.map(|(solution, _)| solution);
    match solution {
        Some(solution) => writeln!(text, "SOL 1\nbest {}", nonzeros(&solution.values))?,
        None => writeln!(text, "SOL 0")?,
    }
    if is_extended(conclusion, format) {
        let timetables = Timetable::among(solution.map_or(&[], |solution| &solution.evidence));
        writeln!(text, "OFF {}", timetables.len())?;
        for timetable in timetables {
            write!(text, "{}", timetable.offsets.len())?;
            for offset in timetable.all_offsets() {
                write!(text, " {offset}")?;
            }
            writeln!(text)?;
        }
        writeln!(
            text,
            "RAY {}\nCOR {}",
            conclusion.ray.map_or(Sparse(Vec::new()), nonzeros),
            cores.len()
        )?;
        for core in cores {
            write!(text, "{}", core.len())?;
            core.iter()
                .try_for_each(|job| write!(text, " {} {}", job.period, job.cost))?;
            writeln!(text)?;
        }
    }
    Ok(())
}
