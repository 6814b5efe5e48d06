//! Uninterpreted functions, by Ackermann's reduction: each application is an unknown, and any two
//! are equal if their arguments are. Two with known arguments need no row.

use std::sync::Arc;

use indexmap::IndexMap;
use longeron_model::{Linear, OriginId};
use rustc_hash::FxBuildHasher;

use super::Flattener;
use super::number::linear;
use super::unknown::Unknowns;
use crate::imt::context::Result;
use crate::imt::encode::{Encoder, LinearExt};
use crate::imt::implicit::Application;
use crate::imt::syntax::{Expr, Relation};
use crate::table::{Field, Formula, Value};

/// The unknown that stands for one application.
#[derive(Clone)]
struct Image {
    name: String,
    value: Value,
}

pub struct Function {
    result: Field,
    /// The declaration, as the requirement that this is a function.
    origin: OriginId,
    /// The applications so far, by their arguments.
    images: IndexMap<Vec<Linear>, Image, FxBuildHasher>,
    /// The positions in `images` of the applications with an unknown argument.
    open: Vec<usize>,
}

impl Function {
    pub fn new(result: Field, origin: OriginId) -> Self {
        Self {
            result,
            origin,
            images: IndexMap::default(),
            open: Vec::new(),
        }
    }

    /// The applications that a solution must be checked against. There are none if all arguments
    /// are known, since equal ones then share an unknown.
    pub fn applications(&self) -> impl Iterator<Item = Application> {
        let function = Arc::<str>::from(&*self.result.name);
        self.images
            .iter()
            .filter(|_| !self.open.is_empty())
            .map(move |(arguments, image)| Application {
                function: function.clone(),
                arguments: arguments.clone(),
                value: linear(&image.value),
            })
    }

    /// The solution's value for the application whose first name is `place`.
    fn evaluate(
        &mut self,
        arguments: Vec<Linear>,
        place: String,
        unknowns: &mut Unknowns,
        encoder: &mut Encoder,
    ) -> Result<Value> {
        let value = unknowns.make(place, &self.result, None, encoder)?;
        let first = self.images.entry(arguments).or_insert(Image {
            name: String::new(),
            value: value.clone(),
        });
        if linear(&first.value) != linear(&value) {
            let name = &self.result.name;
            unknowns.add_fault(format!("`{name}` has two values for the same arguments"));
        }
        Ok(value)
    }

    /// The unknown for the application whose first name is `place`.
    fn apply(
        &mut self,
        arguments: Vec<Linear>,
        place: String,
        unknowns: &mut Unknowns,
        encoder: &mut Encoder,
    ) -> Result<Value> {
        if let Some(earlier) = self.images.get(&arguments) {
            unknowns.add_name(place, earlier.name.clone());
            return Ok(earlier.value.clone());
        }
        let is_known = arguments.iter().all(|argument| argument.terms.is_empty());
        let name = if is_known {
            let numbers: Vec<_> = arguments
                .iter()
                .map(|argument| argument.constant.to_string())
                .collect();
            format!("{}({})", self.result.name, numbers.join(","))
        } else {
            format!("{}@{}", self.result.name, &place[1..])
        };
        let value = unknowns.make(name.clone(), &self.result, None, encoder)?;
        if is_known {
            for &earlier in &self.open {
                self.tie(&arguments, &value, earlier, encoder)?;
            }
        } else {
            for earlier in 0..self.images.len() {
                self.tie(&arguments, &value, earlier, encoder)?;
            }
            self.open.push(self.images.len());
        }
        unknowns.add_name(place, name.clone());
        self.images.insert(
            arguments,
            Image {
                name,
                value: value.clone(),
            },
        );
        Ok(value)
    }

    /// Requires that some argument differs from the earlier application's, or the values agree.
    fn tie(
        &self,
        arguments: &[Linear],
        value: &Value,
        earlier: usize,
        encoder: &mut Encoder,
    ) -> Result<()> {
        let (others, image) = self.images.get_index(earlier).expect("it is a position");
        let mut cases = Vec::new();
        for (own, other) in arguments.iter().zip(others) {
            cases.push(encoder.compare(&own.minus(other), Relation::Unequal)?);
        }
        let difference = linear(value).minus(&linear(&image.value));
        cases.push(encoder.compare(&difference, Relation::Equal)?);
        match encoder.any(cases)? {
            Formula::Known(true) => Ok(()),
            Formula::Known(false) => encoder.require_clause(Vec::new(), self.origin),
            Formula::Lit(holds) => encoder.require_clause(vec![holds], self.origin),
        }
    }
}

impl<'a> Flattener<'a> {
    pub(super) fn application(&mut self, function: usize, call: &'a Expr) -> Result<Value> {
        let arguments = call
            .args
            .iter()
            .map(|argument| self.number(argument))
            .collect::<Result<Vec<_>>>()?;
        let place = self.first_name(call.span)?;
        let function = &mut self.functions[function];
        if self.run.solution.is_some() {
            function.evaluate(arguments, place, &mut self.unknowns, &mut self.encoder)
        } else {
            function.apply(arguments, place, &mut self.unknowns, &mut self.encoder)
        }
    }
}
