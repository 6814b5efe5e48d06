//! The steps of a search in another process, kept until the process with the proof can take them.
//!
//! A helper's steps cite the leader's by their own numbers, and each other by numbers from
//! [`FIRST_OWN`] on. An *excerpt* has those that some results rest on. The leader *replays* it into
//! its log, and renumbers the results.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use dashu_base::UnsignedAbs;
use dashu_int::UBig;
use longeron_model::{Rational, RowId, Witness, lock};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::{Case, Claim, Conclusion, Dialect, Log, Observer, Premise, Proof, Rule, Signed, Step};
use crate::bound::Side;
use crate::theory::Lemma;

const FIRST_OWN: u64 = 1 << 62;

#[derive(Debug, Serialize, Deserialize)]
enum OwnedClaim {
    Absurd,
    Row(Vec<(Signed, Rational)>, Rational),
    Objective(Rational),
}

/// A rule without the steps that it cites.
#[derive(Debug, Serialize, Deserialize)]
enum OwnedRule {
    Assume,
    Combine {
        multipliers: Vec<Rational>,
        divisor: Rational,
        round: bool,
    },
    Split,
    Indicator(RowId, Side),
    Strict,
    Lemma(Lemma),
    Deduced(Witness),
}

/// A call of a [`Log`].
#[derive(Debug, Serialize, Deserialize)]
enum Call {
    Premise(Premise),
    Assume(Signed, i64),
    Derive(OwnedClaim, OwnedRule),
}

#[derive(Debug, Serialize, Deserialize)]
struct Entry {
    step: Step,
    cites: Vec<Step>,
    call: Call,
}

/// An observer that only takes notes.
#[derive(Debug)]
pub struct Transcript {
    next: AtomicU64,
    /// One for each log, so that workers do not wait for each other.
    pages: Mutex<Vec<Arc<Mutex<Vec<Entry>>>>>,
}

/// Each entry comes after all that it cites.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Excerpt(Vec<Entry>);

impl Transcript {
    pub fn new() -> Arc<Self> {
        Arc::new(Self {
            next: FIRST_OWN.into(),
            pages: Mutex::default(),
        })
    }

    /// Takes what these steps rest on, and forgets all else. Its logs must be out of use.
    pub fn excerpt(&self, steps: impl IntoIterator<Item = Step>) -> Excerpt {
        let mut entries = Vec::new();
        for page in lock(&self.pages).drain(..) {
            entries.append(&mut lock(&page));
        }
        entries.sort_unstable_by_key(|entry| std::cmp::Reverse(entry.step.0));
        let mut needed: FxHashSet<_> = steps.into_iter().collect();
        entries.retain(|entry| {
            let is_needed = needed.remove(&entry.step);
            if is_needed {
                needed.extend(&entry.cites);
            }
            is_needed
        });
        entries.reverse();
        Excerpt(entries)
    }
}

impl Observer for Transcript {
    /// Redundancy rules come before the leader lends anything.
    fn dialect(&self) -> Dialect {
        Dialect::Linear
    }

    fn log(self: Arc<Self>) -> Box<dyn Log> {
        let page = Arc::default();
        lock(&self.pages).push(Arc::clone(&page));
        Box::new(Notes {
            transcript: self,
            page,
            premises: FxHashMap::default(),
            assumptions: FxHashMap::default(),
        })
    }

    fn save(&self) -> Vec<u8> {
        unreachable!("only the leader has a checkpoint")
    }

    fn conclude(&self, _: Conclusion<'_>) {
        unreachable!("only the leader ends a search")
    }
}

/// Two logs may number one assumption differently. Both become the same step in the replay.
struct Notes {
    transcript: Arc<Transcript>,
    page: Arc<Mutex<Vec<Entry>>>,
    premises: FxHashMap<Premise, Step>,
    assumptions: FxHashMap<(Signed, i64), Step>,
}

impl Notes {
    fn note(&mut self, call: Call) -> Step {
        let step = self.reserve(1);
        lock(&self.page).push(Entry {
            step,
            cites: Vec::new(),
            call,
        });
        step
    }
}

impl Log for Notes {
    fn premise(&mut self, premise: Premise) -> Step {
        let known = self.premises.get(&premise).copied();
        let step = known.unwrap_or_else(|| self.note(Call::Premise(premise)));
        self.premises.insert(premise, step);
        step
    }

    fn assume(&mut self, variable: Signed, value: i64) -> Step {
        let known = self.assumptions.get(&(variable, value)).copied();
        let step = known.unwrap_or_else(|| self.note(Call::Assume(variable, value)));
        self.assumptions.insert((variable, value), step);
        step
    }

    fn derive(&mut self, claim: Claim<'_>, rule: Rule<'_>) -> Step {
        let place = self.reserve(1);
        self.derive_at(place, claim, rule);
        place
    }

    fn reserve(&mut self, count: u64) -> Step {
        Step(self.transcript.next.fetch_add(count, Ordering::Relaxed))
    }

    fn derive_at(&mut self, step: Step, claim: Claim<'_>, rule: Rule<'_>) {
        let (rule, cites) = own_rule(rule);
        lock(&self.page).push(Entry {
            step,
            cites,
            call: Call::Derive(own_claim(claim), rule),
        });
    }

    fn flush(&mut self) {}
}

fn own_claim(claim: Claim) -> OwnedClaim {
    match claim {
        Claim::Absurd => OwnedClaim::Absurd,
        Claim::Row(terms, limit) => {
            let terms = terms
                .iter()
                .map(|(variable, size)| (*variable, size.clone().into()));
            OwnedClaim::Row(terms.collect(), limit.clone())
        }
        Claim::Objective(bound) => OwnedClaim::Objective(bound.clone()),
        Claim::Named { .. } => unreachable!("only the leader's stage names a left side"),
    }
}

fn own_rule(rule: Rule) -> (OwnedRule, Vec<Step>) {
    match rule {
        Rule::Assume => (OwnedRule::Assume, Vec::new()),
        Rule::Combine {
            parts,
            divisor,
            round,
        } => {
            let (cites, multipliers) = parts
                .iter()
                .map(|(step, size)| (*step, Rational::from(size.clone())))
                .unzip();
            (
                OwnedRule::Combine {
                    multipliers,
                    divisor: divisor.clone(),
                    round,
                },
                cites,
            )
        }
        Rule::Split([a, b]) => (
            OwnedRule::Split,
            vec![a.proof, a.assumption, b.proof, b.assumption],
        ),
        Rule::Indicator(row, side, step) => (OwnedRule::Indicator(row, side), vec![step]),
        Rule::Strict(step) => (OwnedRule::Strict, vec![step]),
        Rule::Lemma(lemma) => (OwnedRule::Lemma(lemma.clone()), Vec::new()),
        Rule::Deduced(witness, steps) => (OwnedRule::Deduced(witness.clone()), steps.to_vec()),
        Rule::Extended(_) => unreachable!("a helper uses no redundancy rule"),
    }
}

/// The leader's numbers for the steps of one helper.
#[derive(Default)]
pub struct Replay(FxHashMap<Step, Step>);

impl Replay {
    pub fn renumbered(&self, step: Step) -> Step {
        if step.0 < FIRST_OWN {
            step
        } else {
            self.0[&step]
        }
    }

    pub fn extend(&mut self, excerpt: Excerpt, proof: &mut Proof) {
        let Some(log) = &mut proof.log else { return };
        for Entry { step, cites, call } in excerpt.0 {
            let cites: Vec<_> = cites.into_iter().map(|it| self.renumbered(it)).collect();
            let own = match call {
                Call::Premise(premise) => log.premise(premise),
                Call::Assume(variable, value) => log.assume(variable, value),
                Call::Derive(claim, rule) => derive(&claim, &rule, &cites, log.as_mut()),
            };
            self.0.insert(step, own);
        }
    }
}

fn derive(claim: &OwnedClaim, rule: &OwnedRule, cites: &[Step], log: &mut (dyn Log + '_)) -> Step {
    let size = |value: &Rational| -> UBig { value.numerator().unsigned_abs() };
    let terms: Vec<_>;
    let claim = match claim {
        OwnedClaim::Absurd => Claim::Absurd,
        OwnedClaim::Row(own, limit) => {
            terms = own
                .iter()
                .map(|(variable, value)| (*variable, size(value)))
                .collect();
            Claim::Row(&terms, limit)
        }
        OwnedClaim::Objective(bound) => Claim::Objective(bound),
    };
    let parts: Vec<_>;
    let rule = match rule {
        OwnedRule::Assume => Rule::Assume,
        OwnedRule::Combine {
            multipliers,
            divisor,
            round,
        } => {
            parts = cites
                .iter()
                .copied()
                .zip(multipliers.iter().map(size))
                .collect();
            Rule::Combine {
                parts: &parts,
                divisor,
                round: *round,
            }
        }
        OwnedRule::Split => Rule::Split([0, 2].map(|at| Case {
            proof: cites[at],
            assumption: cites[at + 1],
        })),
        OwnedRule::Indicator(row, side) => Rule::Indicator(*row, *side, cites[0]),
        OwnedRule::Strict => Rule::Strict(cites[0]),
        OwnedRule::Lemma(lemma) => Rule::Lemma(lemma),
        OwnedRule::Deduced(witness) => Rule::Deduced(witness, cites),
    };
    log.derive(claim, rule)
}
