//! SMT-LIB 2.6, with objectives in the spelling of Z3 and OptiMathSAT.

use std::io::{self, Write};

use longeron_model::{IndexVec, Model, Rational, Sense, VarId};

use super::plain::Names;

struct Printer<'a> {
    model: &'a Model,
    names: IndexVec<VarId, String>,
}

fn number(value: &Rational, is_real: bool) -> String {
    let magnitude = match value.abs() {
        whole if !is_real => whole.to_string(),
        whole if whole.is_integer() => format!("{whole}.0"),
        fraction => format!(
            "(/ {}.0 {}.0)",
            fraction.numerator(),
            fraction.denominator()
        ),
    };
    if value.is_negative() {
        format!("(- {magnitude})")
    } else {
        magnitude
    }
}

impl Printer<'_> {
    /// The sum, and whether it is real, as it must be to meet a fraction among `others`.
    fn sum<'r>(
        &self,
        terms: &[(VarId, Rational)],
        mut others: impl Iterator<Item = &'r Rational>,
    ) -> (String, bool) {
        let is_integer = |var: VarId| self.model.variables[var].is_integer();
        let is_real = !(terms
            .iter()
            .all(|(var, value)| is_integer(*var) && value.is_integer())
            && others.all(Rational::is_integer));
        let term = |(var, value): &(VarId, Rational)| {
            let name = if is_real && is_integer(*var) {
                format!("(to_real {})", self.names[*var])
            } else {
                self.names[*var].clone()
            };
            if *value == Rational::ONE {
                name
            } else {
                format!("(* {} {name})", number(value, is_real))
            }
        };
        let text = match terms {
            [] => number(&Rational::ZERO, is_real),
            [only] => term(only),
            _ => format!(
                "(+ {})",
                terms.iter().map(term).collect::<Vec<_>>().join(" ")
            ),
        };
        (text, is_real)
    }

    fn between(
        &self,
        lower: &Option<Rational>,
        terms: &[(VarId, Rational)],
        upper: &Option<Rational>,
    ) -> Option<String> {
        let (sum, is_real) = self.sum(terms, lower.iter().chain(upper));
        let [lower, upper] =
            [lower, upper].map(|side| side.as_ref().map(|side| number(side, is_real)));
        (lower.is_some() || upper.is_some()).then(|| {
            format!(
                "(<= {})",
                lower
                    .into_iter()
                    .chain([sum])
                    .chain(upper)
                    .collect::<Vec<_>>()
                    .join(" ")
            )
        })
    }
}

pub(super) fn write(model: &Model, output: &mut dyn Write) -> io::Result<()> {
    // Quoting does not set a name apart from the logic's own symbols, so each gets a mark.
    let mut names = Names::default();
    let printer = Printer {
        model,
        names: model
            .variables
            .iter()
            .map(|variable| format!("|${}|", names.fresh(variable.name.as_deref(), "x")))
            .collect(),
    };
    writeln!(output, "(set-logic ALL)")?;
    for (var, variable) in model.variables.enumerate() {
        writeln!(
            output,
            "(declare-const {} {})",
            printer.names[var],
            if variable.is_integer() { "Int" } else { "Real" }
        )?;
        printer
            .between(&variable.lower, &[(var, Rational::ONE)], &variable.upper)
            .iter()
            .try_for_each(|bounds| writeln!(output, "(assert {bounds})"))?;
    }
    model
        .delta
        .iter()
        .try_for_each(|&delta| writeln!(output, "(assert (> {} 0.0))", printer.names[delta]))?;
    for row in model.rows().iter() {
        match (
            printer.between(&row.lower, &row.terms, &row.upper),
            row.indicator,
        ) {
            (Some(holds), Some(indicator)) => writeln!(
                output,
                "(assert (=> (= {} {}) {holds}))",
                printer.names[indicator.var],
                u8::from(indicator.positive)
            )?,
            (Some(holds), None) => writeln!(output, "(assert {holds})")?,
            (None, _) => {}
        }
    }
    for objective in &model.objectives {
        let (sum, is_real) = printer.sum(
            &objective.expression.terms,
            [&objective.expression.constant].into_iter(),
        );
        let command = if objective.sense == Sense::Minimise {
            "minimize"
        } else {
            "maximize"
        };
        writeln!(
            output,
            "({command} (+ {sum} {}))",
            number(&objective.expression.constant, is_real)
        )?;
    }
    writeln!(
        output,
        "(check-sat){}",
        if model.objectives.is_empty() {
            ""
        } else {
            "\n(get-objectives)"
        }
    )
}
