//! An observer that keeps only which steps each step cites, to find the parts that a refutation
//! rests on.

use std::sync::{Mutex, MutexGuard, PoisonError};

use longeron_kernel::proof::{Claim, Conclusion, Log, Observer, Premise, Rule, Signed, Step};
use longeron_model::{Model, VarId};
use longeron_theories::tables::Witness;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Part;

#[derive(Debug)]
enum Basis {
    Premise(Premise),
    /// A theory's position, and the variables of its lemma.
    Lemma(usize, Box<[VarId]>),
    Data(Witness, Box<[Step]>),
    Steps(Box<[Step]>),
}

#[derive(Debug, Default)]
struct Graph {
    /// Step `n` is at `n - 1`, and the default step, which stands for every assumption, rests on
    /// nothing.
    steps: Vec<Basis>,
    refutation: Option<Step>,
}

#[derive(Debug, Default)]
pub(crate) struct Premises(Mutex<Graph>);

impl Premises {
    fn graph(&self) -> MutexGuard<'_, Graph> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn push(&self, basis: Basis) -> Step {
        let steps = &mut self.graph().steps;
        steps.push(basis);
        Step(steps.len() as u64)
    }

    /// `None` if the search did not refute the model.
    pub fn cited(&self, model: &Model) -> Option<FxHashSet<Part>> {
        let graph = self.graph();
        let (mut pending, mut seen) = (
            vec![graph.refutation?],
            FxHashSet::from_iter([Step::default()]),
        );
        let (mut parts, mut placed) = (
            FxHashSet::default(),
            FxHashMap::<usize, FxHashSet<VarId>>::default(),
        );
        while let Some(step) = pending.pop() {
            match seen.insert(step).then(|| &graph.steps[step.0 as usize - 1]) {
                Some(Basis::Premise(Premise::Row(row, _))) => {
                    parts.extend(model.rows()[*row].origin.map(Part::Rows))
                }
                Some(Basis::Premise(Premise::Bound(var, side))) => {
                    _ = parts.insert(Part::Bound(*var, *side))
                }
                Some(Basis::Lemma(theory, vars)) => placed.entry(*theory).or_default().extend(vars),
                Some(Basis::Data(witness, steps)) => {
                    pending.extend(steps);
                    match witness {
                        Witness::Members(atoms) => parts.extend(
                            atoms
                                .iter()
                                .filter_map(|&at| model.memberships[at].origin)
                                .map(Part::Rows),
                        ),
                        Witness::Distinct(at) => {
                            _ = parts.insert(Part::Rows(model.distincts[*at].origin))
                        }
                    }
                }
                Some(Basis::Steps(steps)) => pending.extend(steps),
                _ => {}
            }
        }
        for (at, vars) in placed {
            let cells = model.schedules[at]
                .placed
                .iter()
                .enumerate()
                .filter(|cell| vars.contains(cell.1));
            parts.extend(
                cells.map(|(cell, _)| Part::Task(at, cell / model.schedules[at].hosts.len())),
            );
        }
        Some(parts)
    }
}

impl Observer for Premises {
    /// An explanation has no checkpoints.
    fn save(&self) -> Vec<u8> {
        Vec::new()
    }

    fn log(&self) -> Box<dyn Log + '_> {
        Box::new(self)
    }

    fn conclude(&self, conclusion: Conclusion<'_>) {
        self.graph().refutation = conclusion
            .closure
            .filter(|closure| closure.bound.is_none())
            .map(|closure| closure.step);
    }
}

impl Log for &Premises {
    /// It keeps no step back.
    fn flush(&mut self) {}

    fn premise(&mut self, premise: Premise) -> Step {
        self.push(Basis::Premise(premise))
    }

    fn assume(&mut self, _: Signed, _: i64) -> Step {
        Step::default()
    }

    fn derive(&mut self, _: Claim<'_>, rule: Rule<'_>) -> Step {
        self.push(match rule {
            Rule::Assume => Basis::Steps([].into()),
            Rule::Combine { parts, .. } => Basis::Steps(parts.iter().map(|part| part.0).collect()),
            Rule::Split(cases) => Basis::Steps(cases.map(|case| case.proof).into()),
            Rule::Indicator(row, side, indicator) => Basis::Steps(
                [
                    self.push(Basis::Premise(Premise::Row(row, side))),
                    indicator,
                ]
                .into(),
            ),
            Rule::Strict(step) => Basis::Steps([step].into()),
            Rule::Deduced(witness, steps) => witness.downcast_ref().cloned().map_or_else(
                || Basis::Steps(steps.into()),
                |witness| Basis::Data(witness, steps.into()),
            ),
            Rule::Lemma(theory, lemma) => match lemma.witness.downcast_ref() {
                Some(witness) => Basis::Data(Witness::clone(witness), [].into()),
                None => Basis::Lemma(theory, lemma.terms.iter().map(|term| term.0).collect()),
            },
        })
    }
}
