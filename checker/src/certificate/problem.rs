//! Builds the problem from the model, and confirms that the certificate states the same one.

use std::collections::HashMap;
use std::io::BufRead;
use std::sync::Arc;

use longeron_model::{Index, Model, Rational, Row, VarId};

use super::Rejection;
use super::constraint::{Constraint, Sense, Stated};
use super::text::{Cause, Source, Words, quoted};
use super::vector::Vector;

/// One objective's problem.
pub(super) struct Problem<'a> {
    pub model: &'a Model,
    pub is_extended: bool,
    /// Whether it has the redundancy rules, and one more variable for the objective's level.
    pub has_level: bool,
    pub data: crate::data::Data,
    /// The positions of each variable's equations.
    pub equations: HashMap<VarId, Vec<usize>>,
    pub is_integer: Vec<bool>,
    /// To be minimised.
    pub objective: Arc<Vector>,
    /// What the cutoff and the claim are about: the objective, or its level.
    pub level: Arc<Vector>,
    /// Of the earlier objectives, as each one's `OBJ` has it.
    pub optima: Vec<Rational>,
    pub constraints: Vec<Constraint>,
}

fn minimised(model: &Model, stage: usize) -> Vector {
    let Some(objective) = model.objectives.get(stage) else {
        return Vector::from_terms(&[]);
    };
    let mut vector = Vector::from_terms(&objective.expression.terms);
    if objective.sense == longeron_model::Sense::Maximise {
        for entry in vector.entries.iter_mut() {
            entry.1 = -&entry.1;
        }
    }
    vector
}

fn between(
    left: Vector,
    lower: &Option<Rational>,
    upper: &Option<Rational>,
) -> impl Iterator<Item = Constraint> + use<> {
    let left = Arc::new(left);
    let side = |sense, right: &Option<Rational>| {
        Some(Constraint::new(left.clone(), sense, right.clone()?))
    };
    [side(Sense::AtLeast, lower), side(Sense::AtMost, upper)]
        .into_iter()
        .flatten()
}

/// Whatever the row's indicator.
pub(super) fn sides(row: &Row) -> impl Iterator<Item = Constraint> {
    let equation = row.lower == row.upper;
    let sides = between(
        Vector::from_terms(&row.terms),
        if equation { &None } else { &row.lower },
        &row.upper,
    );
    sides.map(move |side| {
        if equation {
            Constraint {
                sense: Sense::Equal,
                ..side
            }
        } else {
            side
        }
    })
}

fn agree<T: PartialEq + std::fmt::Display>(stated: T, own: T, what: &str) -> Result<(), Cause> {
    if stated == own {
        Ok(())
    } else {
        Err(another_model(&format!(
            "{what} is {stated}, and the model's is {own}"
        )))
    }
}

fn another_model(difference: &str) -> Cause {
    format!("the certificate is about another model: {difference}")
}

impl<'a> Problem<'a> {
    /// `optima` are those of the earlier objectives.
    pub fn read(
        source: &mut Source<impl BufRead>,
        version: &[u8],
        model: &'a Model,
        optima: &[Rational],
    ) -> Result<Self, Rejection> {
        let bounds = model.variables.enumerate().flat_map(|(id, variable)| {
            between(
                Vector::from_terms(&[(id, Rational::ONE)]),
                &variable.lower,
                &variable.upper,
            )
        });
        let rows = model
            .rows()
            .iter()
            .filter(|row| row.indicator.is_none())
            .flat_map(sides);
        let held = (optima.iter().enumerate()).map(|(stage, optimum)| {
            Constraint::new(minimised(model, stage), Sense::AtMost, optimum.clone())
        });
        let objective: Arc<Vector> = minimised(model, optima.len()).into();
        let mut problem = Self {
            model,
            is_extended: false,
            has_level: false,
            level: objective.clone(),
            data: Default::default(),
            equations: HashMap::new(),
            is_integer: model
                .variables
                .iter()
                .map(|variable| variable.is_integer())
                .collect(),
            objective,
            optima: optima.to_vec(),
            constraints: bounds.chain(rows).chain(held).collect(),
        };
        for (at, equation) in model.congruence.equations.iter().enumerate() {
            problem
                .equations
                .entry(equation.lit.var)
                .or_default()
                .push(at);
        }
        problem
            .compare(version, source)
            .map_err(|cause| source.fault(cause))?;
        Ok(problem)
    }

    /// The number of variables that a derivation may have.
    pub fn width(&self) -> usize {
        self.is_integer.len() + usize::from(self.has_level)
    }

    pub fn read_vector(&self, words: &mut impl Words) -> Result<Vector, Cause> {
        let count = words.unsigned()?;
        Vector::read(words, count, self.is_integer.len())
    }

    pub fn read_constraint(&self, words: &mut impl Words) -> Result<Stated, Cause> {
        let stated = Constraint::read(words, self.width(), &self.objective)?;
        match stated.name {
            Some(_) if !self.has_level => Err("this version has no `@`".to_owned()),
            _ => Ok(stated),
        }
    }

    fn compare(&mut self, version: &[u8], words: &mut impl Words) -> Result<(), Cause> {
        self.is_extended = match version {
            b"1.0" => false,
            b"longeron-1" | b"longeron-2" => true,
            b"longeron-3" => {
                self.has_level = true;
                self.level =
                    Vector::from_terms(&[(VarId::new(self.is_integer.len()), Rational::ONE)])
                        .into();
                true
            }
            other => {
                return Err(format!(
                    "version {} is not known to this checker",
                    quoted(other)
                ));
            }
        };
        words.expect("VAR")?;
        agree(
            words.unsigned()?,
            self.is_integer.len(),
            "its number of variables",
        )?;
        self.is_integer
            .iter()
            .try_for_each(|_| words.word().map(drop))?;
        words.expect("INT")?;
        let integers = || (0..self.is_integer.len()).filter(|&var| self.is_integer[var]);
        agree(
            words.unsigned()?,
            integers().count(),
            "its number of integers",
        )?;
        integers()
            .try_for_each(|var| agree(words.unsigned()?, var, "its next integer variable"))?;
        words.expect("OBJ")?;
        words.expect("min")?;
        if let Some(var) = self.read_vector(words)?.first_difference(&self.objective) {
            return Err(another_model(&format!(
                "the objective differs in variable {var}"
            )));
        }
        words.expect("CON")?;
        agree(
            words.unsigned()?,
            self.constraints.len(),
            "its number of constraints",
        )?;
        words.unsigned::<usize>()?;
        for (index, own) in self.constraints.iter().enumerate() {
            words.word()?;
            let Stated {
                constraint: stated,
                name,
            } = self.read_constraint(words)?;
            if name.is_some()
                || (stated.sense, &stated.right) != (own.sense, &own.right)
                || stated.left.first_difference(&own.left).is_some()
            {
                return Err(another_model(&format!("constraint {index} differs")));
            }
        }
        Ok(())
    }
}
