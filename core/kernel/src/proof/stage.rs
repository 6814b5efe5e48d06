//! One search of a model that has a [`Frame`]. To the search it is an observer like any other.
//!
//! Two things that a search learns late have to stand early in the proof: its last cutoff, which
//! all its steps cite, and the order of symmetric variables, which only holds before anything else
//! has been derived. So both have places set aside.

use std::sync::{Arc, Mutex};

use dashu_int::UBig;
use longeron_model::{Index, Model, Rational, VarId, lock};
use serde::{Deserialize, Serialize};

use super::frame::{Supposition, Ties, side_of};
use super::space::SpaceLog;
use super::{
    AtMost, Claim, Closure, Conclusion, Dialect, Extended, Fact, Frame, Known, Log, Observer,
    Orbit, Premise, Proof, Rule, Signed, Step, Sum,
};
use crate::bound::Side;
use crate::exact::Goal;

/// The places for an order, in all and for each variable.
const ORDER_PLACES: u64 = 1024;
const ORDER_PLACES_PER_VARIABLE: u64 = 2;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Places {
    /// Those for an order run from here to the cutoff's.
    order: Step,
    cutoff: Step,
    /// A step whose left side is minus the objective, to keep bounds on that short.
    name: Option<Step>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Learned {
    is_ordered: bool,
    /// On variables that are forms: the variable, whether it is negated, and its least value.
    assumptions: std::collections::BTreeMap<(VarId, bool, i64), Step>,
}

/// What a checkpoint holds of a stage.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StoredStage {
    ties: Ties,
    places: Places,
    learned: Learned,
}

#[derive(Debug)]
pub struct Stage {
    frame: Frame,
    places: Places,
    learned: Mutex<Learned>,
    /// The search's scaled objective.
    costs: Vec<(VarId, Rational)>,
    is_integral: bool,
    /// See [`Space::keeps_bounds`](super::space::Space::keeps_bounds).
    keeps_bounds: bool,
    /// Minus those, as a claim has them.
    negated_costs: Vec<(Signed, UBig)>,
    /// Of the model's own, before the rows that hold earlier objectives.
    rows: usize,
    /// The steps of all its bounds and rows, if it may have an order.
    premises: Vec<Step>,
}

impl Stage {
    pub fn new(frame: Frame, model: &Model, goal: &Goal) -> Arc<Self> {
        let mut log = frame.log();
        let is_redundant = frame.dialect() == Dialect::Redundant;
        let room = u64::from(is_redundant)
            * (ORDER_PLACES + ORDER_PLACES_PER_VARIABLE * model.variables.len() as u64);
        let order = log.reserve(room + 1);
        let name = Claim::Row(&negated_costs(goal), &Rational::ZERO);
        let places = Places {
            order,
            cutoff: Step(order.0 + room),
            name: (is_redundant && !goal.is_constant()).then(|| log.derive(name, Rule::Assume)),
        };
        Self::assemble(frame, places, Learned::default(), model, goal)
    }

    /// The stage that the observer had when it was saved, if any.
    pub fn restore(observer: &Arc<dyn Observer>, model: &Model, goal: &Goal) -> Option<Arc<Self>> {
        let StoredStage {
            ties,
            places,
            learned,
        } = observer.recall()?;
        let frame = Frame {
            observer: observer.clone(),
            ties,
        };
        Some(Self::assemble(frame, places, learned, model, goal))
    }

    fn assemble(
        frame: Frame,
        places: Places,
        learned: Learned,
        model: &Model,
        goal: &Goal,
    ) -> Arc<Self> {
        let mut premises = Vec::new();
        if frame.dialect() == Dialect::Redundant {
            let steps = &frame.ties.steps;
            for (variable, steps) in model.variables.iter().zip(&steps.bounds) {
                let sides = [&variable.upper, &variable.lower].into_iter().zip(steps);
                premises.extend(sides.filter_map(|(bound, step)| bound.as_ref().and(Some(*step))));
            }
            for (row, steps) in model.rows().iter().zip(&steps.rows) {
                premises.extend(
                    Side::BOTH
                        .into_iter()
                        .filter_map(|side| side_of(row, side).and(Some(steps[side as usize]))),
                );
            }
            premises.extend(
                steps.rows[model.rows().len()..]
                    .iter()
                    .map(|optimum| optimum[0]),
            );
        }
        Arc::new(Self {
            keeps_bounds: frame.ties.space.keeps_bounds(),
            frame,
            places,
            learned: Mutex::new(learned),
            costs: goal.model_costs().collect(),
            is_integral: goal.is_integral(),
            negated_costs: negated_costs(goal),
            rows: model.rows().len(),
            premises,
        })
    }

    /// Ends the search, whose logs must have been dropped. `best` is the scaled value that it had to
    /// beat at the end. The frame is left with what was proved.
    pub fn finish(&self, closure: Option<&Closure>, best: Option<&Rational>) -> Frame {
        let mut frame = self.frame.clone();
        let mut proof = frame.proof();
        if let Some(best) = best {
            self.state_cutoff(best, &mut frame, &mut proof);
        }
        let trivial = self.costs.is_empty().then(|| Closure {
            bound: Some(Rational::ZERO),
            step: proof.tautology().fact.step,
        });
        let closure = closure.filter(|it| it.bound.is_none() || trivial.is_none());
        if let Some(closure) = closure.or(trivial.as_ref()) {
            let on_level = self.carry_to_level(closure, &mut proof);
            frame.settle(on_level, &mut proof);
        }
        frame
    }

    /// How many times the link has the scaled objective.
    fn unit(&self) -> Rational {
        let in_link = |(var, cost): &(VarId, Rational)| {
            Some(self.frame.link().claim.coefficient(*var)? / cost)
        };
        self.costs
            .first()
            .map_or(Some(Rational::ONE), in_link)
            .expect("the link has the objective")
    }

    fn carry_to_level(&self, closure: &Closure, proof: &mut Proof) -> Closure {
        let Some(bound) = &closure.bound else {
            return closure.clone();
        };
        let mut known = Known {
            claim: AtMost::side(&self.costs, Side::Lower, bound),
            fact: closure.step.into(),
        };
        if self.is_integral && !bound.is_integer() {
            let rounded = AtMost::side(&self.costs, Side::Lower, &bound.ceil());
            known = Sum::new(rounded).plus(&known).derive_rounded(proof);
        }
        let link = self.frame.link();
        let bound = -(&known.claim.limit * self.unit() + &link.claim.limit);
        let sum = Sum::new(self.frame.level_at_least(&bound))
            .plus(link)
            .plus_times(&known, &self.unit());
        Closure {
            bound: Some(bound),
            step: sum.derive(proof).fact.step,
        }
    }

    fn state_cutoff(&self, best: &Rational, frame: &mut Frame, proof: &mut Proof) {
        let limit = if self.is_integral {
            best.ceil() - Rational::ONE
        } else {
            best.clone()
        };
        let cutoff = AtMost::side(&self.costs, Side::Upper, &limit);
        let mut early = Proof::new(Some(Box::new(PlacedLog {
            log: frame.log(),
            place: self.places.cutoff,
        })));
        if !self.is_integral {
            let level = Known {
                claim: AtMost::side(&frame.level_at_least(best).terms, Side::Lower, best),
                fact: Fact::from(early.premise(Premise::Cutoff)),
            };
            let share = Rational::ONE / self.unit();
            Sum::new(cutoff)
                .plus_times(frame.link(), &share)
                .plus_times(&level, &share)
                .derive(&mut early);
        } else if frame.dialect() == Dialect::Redundant {
            early.state(
                cutoff,
                Rule::Extended(Extended::Beat(frame.link().fact.step)),
            );
        } else if !self.costs.is_empty() {
            let opposite = proof.state(cutoff.opposite(), Rule::Assume).fact.step;
            early.state(cutoff, Rule::Assume);
            let otherwise = Closure {
                bound: Some(best.ceil()),
                step: opposite,
            };
            frame.ties.suppositions.push(Supposition {
                assumptions: [self.places.cutoff, opposite],
                otherwise: self.carry_to_level(&otherwise, proof),
            });
        }
    }
}

fn negated_costs(goal: &Goal) -> Vec<(Signed, UBig)> {
    let terms = goal.row().exact_terms(Side::Lower);
    terms
        .map(|(signed_var, size)| (Proof::signed(signed_var), size))
        .collect()
}

impl Observer for Stage {
    /// For a search inside this one.
    fn dialect(&self) -> Dialect {
        Dialect::Linear
    }

    fn log(self: Arc<Self>) -> Box<dyn Log> {
        let is_name_negated = self
            .frame
            .ties
            .space
            .terms(&self.negated_costs)
            .first()
            .is_some_and(|term| term.0.negated);
        Box::new(StageLog {
            log: self.frame.log(),
            is_name_negated,
            stage: self,
        })
    }

    fn save(&self) -> Vec<u8> {
        self.frame.observer.remember(StoredStage {
            ties: self.frame.ties.clone(),
            places: self.places.clone(),
            learned: lock(&self.learned).clone(),
        });
        self.frame.observer.save()
    }

    fn conclude(&self, _: Conclusion<'_>) {
        unreachable!("a stage is finished instead")
    }
}

struct StageLog {
    stage: Arc<Stage>,
    log: SpaceLog,
    is_name_negated: bool,
}

impl Log for StageLog {
    fn premise(&mut self, premise: Premise) -> Step {
        let steps = &self.stage.frame.ties.steps;
        match premise {
            Premise::Bound(var, side) => steps.bounds[var.index()][side as usize],
            Premise::Row(row, side) => steps.rows[row.index()][side as usize],
            Premise::Optimum(objective) => steps.rows[self.stage.rows + objective][0],
            Premise::Cutoff => self.stage.places.cutoff,
        }
    }

    fn assume(&mut self, variable: Signed, value: i64) -> Step {
        if self.log.space.as_var(variable.var).is_some() {
            return self.log.assume(variable, value);
        }
        let opposite = [(
            Signed {
                negated: !variable.negated,
                ..variable
            },
            UBig::ONE,
        )];
        let mut learned = lock(&self.stage.learned);
        let entry = learned
            .assumptions
            .entry((variable.var, variable.negated, value));
        *entry.or_insert_with(|| {
            self.log
                .derive(Claim::Row(&opposite, &(-value).into()), Rule::Assume)
        })
    }

    fn derive(&mut self, claim: Claim<'_>, rule: Rule<'_>) -> Step {
        if let Rule::Indicator(row, side, _) = rule {
            return self.premise(Premise::Row(row, side));
        }
        let Claim::Objective(bound) = claim else {
            return self.log.derive(claim, rule);
        };
        let limit = &-bound;
        let shifted = self.log.space.limit(&self.stage.negated_costs, limit);
        let claim = match self.stage.places.name {
            Some(name) => Claim::Named {
                name,
                is_negated: self.is_name_negated,
                limit: &shifted,
            },
            None => Claim::Row(&self.stage.negated_costs, limit),
        };
        self.log.derive(claim, rule)
    }

    fn reserve(&mut self, count: u64) -> Step {
        self.log.reserve(count)
    }

    fn derive_at(&mut self, place: Step, claim: Claim<'_>, rule: Rule<'_>) {
        self.log.derive_at(place, claim, rule);
    }

    fn has_box(&self) -> bool {
        let ties = &self.stage.frame.ties;
        ties.dialect == Dialect::Redundant && self.stage.keeps_bounds
    }

    fn beat(&mut self, claim: AtMost, excess: &Known) -> Known {
        let frame = &self.stage.frame;
        let unit = self.stage.unit();
        let terms = claim
            .terms
            .iter()
            .map(|(var, coefficient)| (*var, coefficient * &unit));
        let limit = &excess.claim.limit * &unit + &frame.link().claim.limit;
        let proof = &mut frame.proof();
        let below_level = Sum::new(frame.link_claim(terms.collect(), limit))
            .plus_times(excess, &unit)
            .plus(frame.link())
            .derive(proof);
        proof.state(claim, Rule::Extended(Extended::Beat(below_level.fact.step)))
    }

    fn order(&mut self, orbits: &[Orbit]) -> Vec<Step> {
        let stage = &*self.stage;
        // A symmetry can only move variables of the proof, and not forms.
        if orbits.is_empty()
            || !stage.keeps_bounds
            || std::mem::replace(&mut lock(&stage.learned).is_ordered, true)
        {
            return Vec::new();
        }
        let mut early = Proof::new(Some(Box::new(PlacedLog {
            log: stage.frame.log(),
            place: stage.places.order,
        })));
        let mut places_left = stage.places.cutoff.0 - stage.places.order.0;
        let mut pairs = Vec::new();
        for orbit in orbits {
            // One place must remain for the step that keeps them all.
            match places_left.checked_sub(1 + orbit.followers.len() as u64) {
                Some(left) if left > 0 => places_left = left,
                _ => break,
            }
            let chosen = early
                .state(
                    AtMost::default(),
                    Rule::Extended(Extended::Symmetric(orbit)),
                )
                .fact
                .step;
            for &follower in &orbit.followers {
                let terms = vec![(follower, Rational::ONE), (orbit.leader, -Rational::ONE)];
                pairs.push(early.state(
                    AtMost {
                        terms,
                        limit: Rational::ZERO,
                    },
                    Rule::Extended(Extended::Follower(chosen)),
                ));
            }
        }
        if pairs.is_empty() {
            return Vec::new();
        }
        let kept: Vec<_> = pairs
            .iter()
            .map(|pair| pair.fact.step)
            .chain(stage.premises.iter().copied())
            .collect();
        let keeper = early.state(AtMost::default(), Rule::Extended(Extended::Keep(&kept)));
        let mut proof = stage.frame.proof();
        let with_keeper = |pair: &Known| {
            Sum::new(pair.claim.clone())
                .plus(pair)
                .plus(&keeper)
                .derive(&mut proof)
                .fact
                .step
        };
        pairs.iter().map(with_keeper).collect()
    }

    fn flush(&mut self) {
        self.log.flush();
    }
}

/// Puts its steps in consecutive places that were set aside.
struct PlacedLog {
    log: SpaceLog,
    place: Step,
}

impl Log for PlacedLog {
    fn premise(&mut self, premise: Premise) -> Step {
        self.log.premise(premise)
    }

    fn assume(&mut self, _: Signed, _: i64) -> Step {
        unreachable!("a shared assumption has no place set aside")
    }

    fn derive(&mut self, claim: Claim<'_>, rule: Rule<'_>) -> Step {
        let place = self.place;
        self.place.0 += 1;
        self.log.derive_at(place, claim, rule);
        place
    }

    fn reserve(&mut self, count: u64) -> Step {
        self.log.reserve(count)
    }

    fn derive_at(&mut self, place: Step, claim: Claim<'_>, rule: Rule<'_>) {
        self.log.derive_at(place, claim, rule);
    }

    fn flush(&mut self) {
        self.log.flush();
    }
}
