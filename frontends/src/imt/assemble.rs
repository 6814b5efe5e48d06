//! Models that a program puts together. Their formulas get the same encoding as the language's.

use std::path::Path;

use longeron_model::{Linear, Model, OriginId, Rational};

use super::context::{Context, Result};
use super::encode::{Encoder, LinearExt};
use super::syntax::Relation;
use crate::table::Formula;

/// One step of a formula in postfix order, which has no depth to overflow a stack.
#[derive(Clone, Debug)]
pub enum Step {
    /// `linear ⋈ 0`.
    Compare(Linear, Relation),
    Not,
    /// The disjunction of this many operands.
    Any(usize),
    All(usize),
    Iff,
}

/// Adds the formulas to a model without rows, and ties its definitions. Its variables keep their numbers.
pub fn assemble(mut model: Model, formulas: &[(Vec<Step>, OriginId)]) -> Result<Model> {
    let context = Context::new("", Path::new("<builder>"), &|| false);
    let mut encoder = Encoder::new(&context);
    for variable in std::mem::take(&mut model.variables).into_vec() {
        encoder.declare(variable)?;
    }
    for definition in std::mem::take(&mut model.definitions) {
        encoder.adopt(definition);
    }
    for (steps, origin) in formulas {
        require(&mut encoder, steps, *origin)?;
    }
    for atom in std::mem::take(&mut model.distincts) {
        encoder.require_distinct(atom.vars.into_iter().map(Linear::of).collect(), atom.origin)?;
    }
    for mut objective in std::mem::take(&mut model.objectives) {
        objective.expression.normalise();
        encoder.optimise(objective.sense, objective.expression);
    }
    for atom in std::mem::take(&mut model.memberships) {
        encoder.require_member(atom);
    }
    encoder.settle_atoms()?;
    encoder.tie()?;
    encoder.finish(model)
}

fn require(encoder: &mut Encoder, steps: &[Step], origin: OriginId) -> Result<()> {
    if let [Step::Compare(difference, relation)] = steps
        && let Some(sides) = relation.sides()
    {
        return encoder.require_within(
            difference.clone(),
            sides.map(|side| side.then_some(&Rational::ZERO)),
            origin,
        );
    }
    let mut stack: Vec<Formula> = Vec::new();
    for step in steps {
        let mut operands = |count: usize| stack.split_off(stack.len() - count);
        let formula = match step {
            Step::Compare(difference, relation) => {
                encoder.compare(&difference.minus(&Linear::default()), *relation)?
            }
            Step::Not => !operands(1)[0],
            Step::Any(count) => encoder.any(operands(*count))?,
            Step::All(count) => encoder.all(operands(*count))?,
            Step::Iff => {
                let pair = operands(2);
                encoder.iff(pair[0], pair[1])?
            }
        };
        stack.push(formula);
    }
    encoder.require_formula(stack[0], origin)
}
