//! An observer that keeps only which steps each step cites, to find the parts that a refutation
//! rests on.

use std::sync::{Arc, Mutex, MutexGuard};

use longeron_kernel::proof::{
    Claim, Conclusion, Dialect, Log, Observer, Premise, Rule, Signed, Step,
};
use longeron_model::{Model, Witness, lock};
use rustc_hash::FxHashSet;

use crate::Part;

#[derive(Debug)]
enum Basis {
    Premise(Premise),
    Theory(Witness, Box<[Step]>),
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
        lock(&self.0)
    }

    fn push(&self, basis: Basis) -> Step {
        let steps = &mut self.graph().steps;
        steps.push(basis);
        Step(steps.len() as u64)
    }

    /// `None` if the search did not refute the model.
    pub fn cited(&self, model: &Model) -> Option<FxHashSet<Part>> {
        let graph = self.graph();
        let mut pending = vec![graph.refutation?];
        let mut seen = FxHashSet::from_iter([Step::default()]);
        let mut parts = FxHashSet::default();
        while let Some(step) = pending.pop() {
            if !seen.insert(step) {
                continue;
            }
            match &graph.steps[step.0 as usize - 1] {
                Basis::Premise(Premise::Row(row, _)) => {
                    parts.extend(model.rows()[*row].origin.map(Part::Rows))
                }
                Basis::Premise(Premise::Bound(var, side)) => {
                    _ = parts.insert(Part::Bound(*var, *side))
                }
                Basis::Premise(Premise::Cutoff | Premise::Optimum(_)) => {}
                Basis::Theory(witness, steps) => {
                    pending.extend(steps);
                    add_parts_of(witness, model, &mut parts);
                }
                Basis::Steps(steps) => pending.extend(steps),
            }
        }
        Some(parts)
    }
}

fn add_parts_of(witness: &Witness, model: &Model, parts: &mut FxHashSet<Part>) {
    match witness {
        Witness::Schedule(witness) => {
            let schedule = model.schedule(witness.schedule);
            for &(task, _) in &witness.inequality.terms {
                parts.extend(match schedule.implied_by {
                    Some(id) => model.timings[id]
                        .task_of(schedule.tasks[task].item)
                        .map(|task| Part::TimedTask(id, task)),
                    None => Some(Part::Task(witness.schedule, task)),
                });
            }
        }
        // The witness does not name its tasks.
        &Witness::Timing(id, _) => parts.extend(
            model.timings[id]
                .tasks
                .ids()
                .map(|task| Part::TimedTask(id, task)),
        ),
        Witness::Members(atoms) => {
            for &atom in atoms.iter() {
                parts.extend(model.memberships[atom].origin.map(Part::Rows));
            }
        }
        Witness::Distinct(atom) => _ = parts.insert(Part::Rows(model.distincts[*atom].origin)),
        // Neither belongs to a requirement.
        Witness::Congruence | Witness::Trusted => {}
    }
}

impl Observer for Premises {
    /// An explanation has no checkpoints.
    fn save(&self) -> Vec<u8> {
        Vec::new()
    }

    fn dialect(&self) -> Dialect {
        Dialect::Direct
    }

    fn log(self: Arc<Self>) -> Box<dyn Log> {
        Box::new(Citations(self))
    }

    fn conclude(&self, conclusion: Conclusion<'_>) {
        self.graph().refutation = conclusion
            .closure
            .filter(|closure| closure.bound.is_none())
            .map(|closure| closure.step);
    }
}

struct Citations(Arc<Premises>);

impl Log for Citations {
    fn reserve(&mut self, _: u64) -> Step {
        unreachable!("a direct proof has no frame")
    }

    fn derive_at(&mut self, _: Step, _: Claim<'_>, _: Rule<'_>) {
        unreachable!("a direct proof has no frame")
    }

    /// It keeps no step back.
    fn flush(&mut self) {}

    fn premise(&mut self, premise: Premise) -> Step {
        self.0.push(Basis::Premise(premise))
    }

    fn assume(&mut self, _: Signed, _: i64) -> Step {
        Step::default()
    }

    fn derive(&mut self, _: Claim<'_>, rule: Rule<'_>) -> Step {
        self.0.push(match rule {
            Rule::Assume => Basis::Steps([].into()),
            Rule::Combine { parts, .. } => Basis::Steps(parts.iter().map(|part| part.0).collect()),
            Rule::Split(cases) => Basis::Steps(cases.map(|case| case.proof).into()),
            Rule::Indicator(row, side, indicator) => Basis::Steps(
                [
                    self.0.push(Basis::Premise(Premise::Row(row, side))),
                    indicator,
                ]
                .into(),
            ),
            Rule::Strict(step) => Basis::Steps([step].into()),
            Rule::Deduced(witness, steps) => Basis::Theory(witness.clone(), steps.into()),
            Rule::Lemma(lemma) => Basis::Theory(lemma.witness.clone(), [].into()),
            Rule::Extended(_) => unreachable!("a direct proof has no redundancy rule"),
        })
    }
}
