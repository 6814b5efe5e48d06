//! Uninterpreted functions, by Ackermann's reduction: each application is an unknown, and any two
//! are equal if their arguments are. Two with known arguments need no row.

use std::sync::Arc;

use indexmap::IndexMap;
use longeron_model::{Linear, OriginId};
use rustc_hash::FxBuildHasher;

use super::Flattener;
use super::number::linear;
use crate::imt::context::Result;
use crate::imt::encode::LinearExt;
use crate::imt::implicit::Application;
use crate::imt::syntax::{Declaration, Expr, Relation};
use crate::table::{Field, Formula, Value};

pub struct Function {
    result: Field,
    /// Its declaration, as the requirement that it is a function.
    origin: OriginId,
    /// By their arguments: the name and the unknown.
    applications: IndexMap<Vec<Linear>, (String, Value), FxBuildHasher>,
    /// The positions of those with an unknown argument.
    open: Vec<usize>,
}

impl Function {
    /// None if all arguments are known, since equal ones then share an unknown.
    pub fn applications(&self) -> impl Iterator<Item = Application> {
        let function = Arc::<str>::from(&*self.result.name);
        self.applications
            .iter()
            .filter(|_| !self.open.is_empty())
            .map(move |(arguments, (_, value))| Application {
                function: function.clone(),
                arguments: arguments.clone(),
                value: linear(value),
            })
    }
}

impl<'a> Flattener<'a> {
    pub(super) fn declare_function(&mut self, result: &'a Declaration) -> Result<()> {
        let (result, origin) = (self.field(result)?, self.origins.current(&self.tables));
        self.functions.push(Function {
            result,
            origin,
            applications: IndexMap::default(),
            open: Vec::new(),
        });
        Ok(())
    }

    pub(super) fn application(&mut self, function: usize, call: &'a Expr) -> Result<Value> {
        let arguments = call
            .args
            .iter()
            .map(|argument| self.number(argument))
            .collect::<Result<Vec<_>>>()?;
        let (place, is_known) = (
            self.first_name(call.span)?,
            arguments.iter().all(|argument| argument.terms.is_empty()),
        );
        let (own, is_evaluating) = (&self.functions[function], self.run.solution.is_some());
        let (result, earlier) = (
            own.result.clone(),
            own.applications.get(&arguments).cloned(),
        );
        if is_evaluating {
            let value = self.maker().make(place, &result, None)?;
            let (_, first) = self.functions[function]
                .applications
                .entry(arguments)
                .or_insert((String::new(), value.clone()));
            let is_broken = linear(first) != linear(&value);
            self.notes.faults.extend(
                is_broken
                    .then(|| format!("`{}` has two values for the same arguments", result.name)),
            );
            return Ok(value);
        }
        let (name, value) = match earlier {
            Some(earlier) => earlier,
            None => {
                let numbers: Vec<_> = arguments
                    .iter()
                    .map(|argument| argument.constant.to_string())
                    .collect();
                let name = match is_known {
                    true => format!("{}({})", result.name, numbers.join(",")),
                    false => format!("{}@{}", result.name, &place[1..]),
                };
                let value = self.maker().make(name.clone(), &result, None)?;
                self.tie_application(function, &arguments, &value, is_known)?;
                let own = &mut self.functions[function];
                own.open
                    .extend((!is_known).then_some(own.applications.len()));
                own.applications
                    .entry(arguments)
                    .or_insert((name, value))
                    .clone()
            }
        };
        self.notes.names.insert(place, name);
        Ok(value)
    }

    fn tie_application(
        &mut self,
        function: usize,
        arguments: &[Linear],
        value: &Value,
        is_known: bool,
    ) -> Result<()> {
        let (
            Function {
                origin,
                applications,
                open,
                ..
            },
            encoder,
        ) = (&self.functions[function], &mut self.encoder);
        for at in if is_known {
            open.clone()
        } else {
            (0..applications.len()).collect()
        } {
            let (others, (_, other)) = applications.get_index(at).expect("it is a position");
            let differences = arguments
                .iter()
                .zip(others)
                .map(|(own, other)| encoder.compare(&own.minus(other), Relation::Unequal));
            let mut cases = differences.collect::<Result<Vec<_>>>()?;
            cases.push(encoder.compare(&linear(value).minus(&linear(other)), Relation::Equal)?);
            match encoder.any(cases)? {
                Formula::Known(true) => {}
                Formula::Known(false) => encoder.require_clause(Vec::new(), *origin)?,
                Formula::Lit(holds) => encoder.require_clause(vec![holds], *origin)?,
            }
        }
        Ok(())
    }
}
