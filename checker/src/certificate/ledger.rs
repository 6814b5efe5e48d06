//! The constraints that may still be cited, each with the assumptions that it rests on.

use std::sync::Arc;

use super::constraint::{Constraint, Stated};
use super::step::{Id, Rule, Step, Use};
use super::text::Cause;

struct Entry {
    constraint: Constraint,
    /// Without repeats. Most steps share the set of a premise.
    assumptions: Option<Arc<[Id]>>,
    is_assumption: bool,
    last_use: Option<Id>,
}

pub(super) struct Ledger {
    given: Vec<Constraint>,
    /// Empty if the given constraints can always be cited.
    given_last_uses: Vec<Option<Id>>,
    /// `None` once freed.
    derived: Vec<Option<Box<Entry>>>,
    /// By derivation, if it is an assumption: the last step whose set took it in.
    taken_by: Vec<Id>,
    spent: Vec<Id>,
}

impl Ledger {
    pub fn new(given: Vec<Constraint>, given_last_uses: Vec<Option<Id>>) -> Self {
        Self {
            given,
            given_last_uses,
            derived: Vec::new(),
            taken_by: Vec::new(),
            spent: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.given.len() + self.derived.len()
    }

    fn entry(&self, id: Id) -> Option<&Entry> {
        self.derived
            .get((id as usize).checked_sub(self.given.len())?)?
            .as_deref()
    }

    /// Panics unless a step that was entered since the last sweep is or cites this constraint, or
    /// it is an assumption or the last one.
    pub fn constraint(&self, id: Id) -> &Constraint {
        self.given.get(id as usize).unwrap_or_else(|| {
            &self
                .entry(id)
                .expect("citations are checked on entry")
                .constraint
        })
    }

    pub fn assumptions(&self, id: Id) -> &[Id] {
        self.entry(id)
            .and_then(|entry| entry.assumptions.as_deref())
            .unwrap_or_default()
    }

    /// Whether the step `by` may cite this earlier constraint.
    pub fn is_citable(&self, id: Id, by: Id) -> bool {
        let last_use = match self.entry(id) {
            Some(entry) => entry.last_use,
            None if (id as usize) < self.given.len() => {
                self.given_last_uses.get(id as usize).copied().flatten()
            }
            None => return false,
        };
        last_use.is_none_or(|last| by <= last)
    }

    pub fn is_assumption(&self, id: Id) -> bool {
        self.entry(id).is_some_and(|entry| entry.is_assumption)
    }

    /// Checks the citations, and takes the claim on trust until its rule is checked.
    pub fn enter(
        &mut self,
        Step {
            claim,
            rule,
            last_use,
        }: Step,
    ) -> Result<Rule, Cause> {
        let own = self.len() as Id;
        let Stated {
            constraint: mut claim,
            name,
        } = claim;
        if let Some(name) = name {
            if !self.is_citable(name, own) {
                return Err(format!("`@{name}` names no step that is still in use"));
            }
            claim.left = self.constraint(name).left.clone();
        }
        let given_last_uses = &self.given_last_uses;
        let first = self.given.len();
        let mut union = Vec::new();
        let mut largest = None::<&Arc<[Id]>>;
        let derived = &self.derived;
        let taken_by = &mut self.taken_by;
        let spent = &mut self.spent;
        rule.visit_cited(|id, role| {
            let entry = match (id as usize)
                .checked_sub(first)
                .map(|position| derived.get(position))
            {
                None if given_last_uses
                    .get(id as usize)
                    .is_some_and(|last| last.is_some_and(|last| own > last)) =>
                {
                    return Err(format!(
                        "constraint {id} is cited after its declared last use"
                    ));
                }
                None => None,
                Some(None) => {
                    return Err(format!("index {id} refers to nothing that comes before"));
                }
                Some(Some(Some(entry))) if entry.last_use.is_none_or(|last| own <= last) => {
                    Some(entry)
                }
                Some(Some(_)) => {
                    return Err(format!("step {id} is cited after its declared last use"));
                }
            };
            // An assumption is kept, because a hint that rests on it may come later.
            spent.extend(
                entry
                    .filter(|entry| entry.last_use == Some(own) && !entry.is_assumption)
                    .map(|_| id),
            );
            let dropped = match role {
                Use::Dropped if entry.is_some_and(|entry| entry.is_assumption) => return Ok(()),
                Use::Dropped => return Err(format!("constraint {id} is not an assumption")),
                Use::Case { assumption } => Some(assumption),
                Use::Premise => None,
                Use::Hint => return Ok(()),
            };
            let Some(set) = entry.and_then(|entry| entry.assumptions.as_ref()) else {
                return Ok(());
            };
            let kept = set
                .iter()
                .filter(|&&assumption| Some(assumption) != dropped);
            union.extend(kept.filter(|&&assumption| {
                std::mem::replace(&mut taken_by[assumption as usize - first], own) != own
            }));
            if dropped.is_none() && largest.is_none_or(|largest| largest.len() < set.len()) {
                largest = Some(set);
            }
            Ok(())
        })?;
        let is_assumption = matches!(rule, Rule::Assumption);
        union.extend(is_assumption.then_some(own));
        let shared = largest
            .filter(|largest| largest.len() == union.len())
            .cloned();
        let assumptions = shared.or_else(|| (!union.is_empty()).then(|| union.into()));
        self.derived.push(Some(Box::new(Entry {
            constraint: claim,
            assumptions,
            is_assumption,
            last_use,
        })));
        self.taken_by.push(own);
        Ok(rule)
    }

    /// Frees the constraints that have had their last use.
    pub fn sweep(&mut self) {
        for id in self.spent.drain(..) {
            self.derived[id as usize - self.given.len()] = None;
        }
    }
}
