//! A model as MPS and LP can hold it: safe names, rows with one side or an equation, and only
//! finite decimals.
//!
//! A row with other fractions is scaled to integers, and such a bound becomes a row. An indicator
//! row becomes an ordinary one where its variables' bounds allow that, since not every solver reads
//! indicators.

use longeron_model::{IndexVec, Linear, Lit, Model, Rational, Row, Sense, VarId, Variable};
use rustc_hash::FxHashSet;

use super::ExportError;

const LONGEST_NAME: usize = 200;
/// Besides those that start like `inf` or `nan`.
const KEYWORDS: &str = "min max minimize maximize minimise maximise minimum maximum st subject such lazy user bound bounds free \
    gen general generals gens gencons int ints integer integers bin bins binary binaries semi semis semicontinuous sos pwl pwlobj end obj rhs bnd marker";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

pub(super) struct Constraint {
    pub name: String,
    pub terms: Vec<(VarId, Rational)>,
    pub relation: Relation,
    pub right: Rational,
    pub indicator: Option<Lit>,
}

pub(super) struct Plain {
    pub variables: IndexVec<VarId, Variable>,
    pub names: IndexVec<VarId, String>,
    pub rows: Vec<Constraint>,
    pub sense: Sense,
    pub objective: Linear,
}

/// Gives out names that every reader takes for names, each once.
#[derive(Default)]
pub(super) struct Names(FxHashSet<String>);

impl Names {
    pub fn fresh(&mut self, wanted: Option<&str>, prefix: &str) -> String {
        let safe = |character: char| {
            if character.is_ascii_alphanumeric() || "_.(),".contains(character) {
                character
            } else {
                '_'
            }
        };
        let mut name: String = wanted
            .unwrap_or_default()
            .chars()
            .take(LONGEST_NAME)
            .map(safe)
            .collect();
        let lower = name.to_ascii_lowercase();
        let is_reserved = KEYWORDS
            .split(' ')
            .chain(["s.t.", "st."])
            .any(|word| word == lower)
            || lower.starts_with("inf")
            || lower.starts_with("nan");
        if name.is_empty() {
            name = format!("{prefix}{}", self.0.len());
        } else if is_reserved
            || !name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        {
            name.insert(0, '_');
        }
        while !self.0.insert(name.clone()) {
            name = format!("{name}_{}", self.0.len());
        }
        name
    }
}

/// The number in decimal, if it ends.
pub(super) fn decimal(value: &Rational) -> Option<String> {
    let mut scaled = value.abs();
    let mut places = 0;
    while !scaled.is_integer() {
        let next = &scaled * Rational::from(10);
        (next.denominator() < scaled.denominator()).then_some(())?;
        scaled = next;
        places += 1;
    }
    let digits = format!("{:0>width$}", scaled.to_string(), width = places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    Some(format!(
        "{}{whole}{}{fraction}",
        if value.is_negative() { "-" } else { "" },
        if places > 0 { "." } else { "" }
    ))
}

pub(super) fn shown(value: &Rational) -> String {
    decimal(value).expect("a plain model has only finite decimals")
}

fn is_decimal(value: &Rational) -> bool {
    value.is_integer() || decimal(value).is_some()
}

fn is_infinite_to_readers(value: &Rational) -> bool {
    value.to_small().is_none() && value.abs() >= Rational::from(10_i128.pow(20))
}

impl Plain {
    pub fn new(model: Model) -> Result<Self, ExportError> {
        let refuse = |cause| Err(ExportError::Inexpressible(cause));
        let (sense, objective) = match &model.objectives[..] {
            _ if model.delta.is_some() => {
                return refuse("MPS and LP have no strict inequalities over the reals; use smt2");
            }
            [] => (Sense::Minimise, Linear::default()),
            [only] => (only.sense, only.expression.clone()),
            _ => {
                return refuse(
                    "MPS and LP have one objective, and this model has several; use smt2",
                );
            }
        };
        let mut names = Names::default();
        let variable_names = model
            .variables
            .iter()
            .map(|variable| names.fresh(variable.name.as_deref(), "x"))
            .collect();
        let mut plain = Self {
            variables: model.variables.clone(),
            names: variable_names,
            rows: Vec::new(),
            sense,
            objective,
        };
        let mut rows = Vec::new();
        if !plain
            .objective
            .terms
            .iter()
            .map(|term| &term.1)
            .chain([&plain.objective.constant])
            .all(is_decimal)
        {
            let var = plain.variables.push(Variable {
                kind: longeron_model::VarKind::Continuous,
                lower: None,
                upper: None,
                name: None,
            });
            plain.names.push(names.fresh(Some("objective"), ""));
            let Linear {
                mut terms,
                constant,
            } = std::mem::replace(
                &mut plain.objective,
                Linear {
                    terms: vec![(var, Rational::ONE)],
                    constant: Rational::ZERO,
                },
            );
            terms.push((var, -Rational::ONE));
            rows.push(Row {
                terms,
                lower: Some(-&constant),
                upper: Some(-constant),
                indicator: None,
                origin: None,
            });
        }
        for (var, variable) in plain.variables.ids().zip(plain.variables.iter_mut()) {
            if variable.is_integer() {
                variable.lower = variable.lower.as_ref().map(Rational::ceil);
                variable.upper = variable.upper.as_ref().map(Rational::floor);
            }
            let is_crossed = variable.upper.is_some() && variable.lower > variable.upper;
            let [lower, upper] = [&mut variable.lower, &mut variable.upper].map(|bound| {
                bound.take_if(|bound| {
                    is_crossed || !is_decimal(bound) || is_infinite_to_readers(bound)
                })
            });
            rows.push(Row {
                terms: vec![(var, Rational::ONE)],
                lower,
                upper,
                indicator: None,
                origin: None,
            });
        }
        let mut names = Names::default();
        for row in model.rows().iter().chain(&rows) {
            let label = row.origin.map(|origin| &*model.origins[origin].label);
            let sides = match (&row.lower, &row.upper) {
                (lower, upper) if lower == upper && row.indicator.is_none() => {
                    [(Relation::Equal, lower), (Relation::Equal, &None)]
                }
                (lower, upper) => [(Relation::AtLeast, lower), (Relation::AtMost, upper)],
            };
            for (relation, right) in sides
                .into_iter()
                .filter_map(|(relation, right)| Some((relation, right.clone()?)))
            {
                plain.add(Constraint {
                    name: names.fresh(label, "r"),
                    terms: row.terms.clone(),
                    relation,
                    right,
                    indicator: row.indicator,
                });
            }
        }
        Ok(plain)
    }

    fn add(&mut self, mut row: Constraint) {
        let extreme = |(var, coefficient): &(VarId, Rational)| {
            let variable = &self.variables[*var];
            Some(
                coefficient
                    * if coefficient.is_positive() == (row.relation == Relation::AtMost) {
                        &variable.upper
                    } else {
                        &variable.lower
                    }
                    .as_ref()?,
            )
        };
        if let Some((indicator, reach)) = row.indicator.and_then(|indicator| {
            Some((
                indicator,
                row.terms.iter().map(extreme).sum::<Option<Rational>>()?,
            ))
        }) {
            let mut sum = crate::special::weighted([(!indicator, &row.right - reach)]);
            sum.terms.append(&mut row.terms);
            sum.normalise();
            row = Constraint {
                terms: sum.terms,
                right: row.right - sum.constant,
                indicator: None,
                ..row
            };
        }
        let numbers = || row.terms.iter().map(|term| &term.1).chain([&row.right]);
        let mut factor = numbers().fold(Rational::ONE, |factor, value| match value * &factor {
            scaled if is_decimal(&scaled) => factor,
            scaled => factor * Rational::from(scaled.denominator()),
        });
        while is_infinite_to_readers(&(&row.right * &factor)) {
            factor /= Rational::from(10);
        }
        for value in row
            .terms
            .iter_mut()
            .map(|term| &mut term.1)
            .chain([&mut row.right])
        {
            *value *= &factor;
        }
        self.rows.push(row);
    }
}
