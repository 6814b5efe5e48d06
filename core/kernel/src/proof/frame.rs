//! What ties a rewritten model to the proof of the original.
//!
//! Each bound and row of the model has a step. Its objective has the *link*, a step that says
//! `objective − weight · level ≤ limit`. There `weight · level` is the scaled objective that the
//! proof is about: written out in VIPR, and a variable of its own where redundancy rules may change
//! the others. So a bound on the model's objective gives one on the original's.

use std::sync::Arc;

use dashu_int::UBig;
use longeron_model::{Index, Model, Rational, Row, RowId, VarId};
use serde::{Deserialize, Serialize};

use super::space::{Form, Space, SpaceLog};
use super::{
    AtMost, Claim, Closure, Dialect, Extended, Known, Observer, Premise, Proof, Rule, Step,
};
use crate::bound::{Bound, Side, Var};
use crate::exact::Goal;

/// The steps for a model's bounds and rows, by [`Side`]. That of a row claims it as it stands. With
/// an indicator it is scaled to coprime integers, and assumes that the indicator holds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Steps {
    pub bounds: Vec<[Step; 2]>,
    pub rows: Vec<[Step; 2]>,
}

/// A cutoff that was assumed, and what follows if it fails.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Supposition {
    /// The cutoff, and its opposite.
    pub assumptions: [Step; 2],
    pub otherwise: Closure,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Ties {
    pub dialect: Dialect,
    pub space: Arc<Space>,
    pub steps: Steps,
    pub link: Known,
    pub weight: Rational,
    /// Whether the level is the objective that the observer knows, rather than a part's.
    pub is_whole: bool,
    pub suppositions: Vec<Supposition>,
    /// The best that the searches before this frame have proved.
    pub closure: Option<Closure>,
}

#[derive(Clone, Debug)]
pub struct Frame {
    pub(super) observer: Arc<dyn Observer>,
    pub(super) ties: Ties,
}

/// The value of a row's side.
pub(super) fn side_of(row: &Row, side: Side) -> Option<&Rational> {
    match side {
        Side::Upper => row.upper.as_ref(),
        Side::Lower => row.lower.as_ref(),
    }
}

impl Frame {
    /// For the model as it was given. The rows that hold earlier objectives follow its own.
    pub fn of_model(
        observer: Arc<dyn Observer>,
        model: &Model,
        optima: usize,
        goal: &Goal,
    ) -> Self {
        let vars = model.variables.len();
        let is_redundant = observer.dialect() == Dialect::Redundant;
        let (level, weight) = if is_redundant {
            (
                Form::Var(VarId::new(vars)),
                Rational::ONE / goal.unit().abs(),
            )
        } else {
            (Form::Sum(goal.model_costs().collect()), Rational::ONE)
        };
        let dialect = observer.dialect();
        let mut frame = Self::new(observer, dialect, Space::identity(vars, level), weight);
        frame.ties.is_whole = true;
        let mut proof = frame.proof();
        let steps = &mut frame.ties.steps;
        for var in model.variables.ids() {
            steps
                .bounds
                .push(Side::BOTH.map(|side| proof.premise(Premise::Bound(var, side))));
        }
        for (id, row) in model.rows().enumerate() {
            steps
                .rows
                .push(Side::BOTH.map(|side| row_step(id, row, side, &mut proof)));
        }
        for objective in 0..optima {
            steps
                .rows
                .push([proof.premise(Premise::Optimum(objective)); 2]);
        }
        let link = frame.link_claim(goal.model_costs().collect(), Rational::ZERO);
        frame.ties.link = if is_redundant {
            proof.state(link, Rule::Extended(Extended::Level))
        } else {
            trivially(link, &mut proof)
        };
        frame
    }

    /// For a question without an objective about the observer's variables, inside another search.
    pub fn of_question(observer: Arc<dyn Observer>, steps: Steps) -> Self {
        let space = Space::identity(steps.bounds.len(), Form::Sum([].into()));
        let mut frame = Self::new(observer, Dialect::Linear, space, Rational::ONE);
        frame.ties.steps = steps;
        frame.ties.link = trivially(
            frame.link_claim(Vec::new(), Rational::ZERO),
            &mut frame.proof(),
        );
        frame
    }

    /// The same about these of the observer's variables alone, renumbered.
    pub fn of_question_about(observer: Arc<dyn Observer>, vars: &[VarId], steps: Steps) -> Self {
        let mut frame = Self::of_question(observer, steps);
        let space = Arc::make_mut(&mut frame.ties.space);
        for (form, &var) in space.0.iter_mut().zip(vars) {
            *form = Form::Var(var);
        }
        frame
    }

    /// For these variables alone, renumbered, with an objective of their own.
    pub fn of_part(&self, vars: &[VarId], costs: Vec<(VarId, Rational)>) -> Self {
        let costs = AtMost {
            terms: costs,
            limit: Rational::ZERO,
        };
        let scale = costs.scale();
        let mut space = self.selected(vars);
        let level = space.substitute(costs.terms.iter().map(|(var, cost)| (*var, cost * &scale)));
        space.0[vars.len()] = Form::Sum(level.into());
        let mut frame = Self::new(
            self.observer.clone(),
            Dialect::Linear,
            space,
            Rational::ONE / scale,
        );
        frame.ties.link = trivially(
            frame.link_claim(costs.terms, Rational::ZERO),
            &mut frame.proof(),
        );
        frame
    }

    fn new(observer: Arc<dyn Observer>, dialect: Dialect, space: Space, weight: Rational) -> Self {
        let ties = Ties {
            dialect,
            space: Arc::new(space),
            steps: Steps::default(),
            link: Known::default(),
            weight,
            is_whole: false,
            suppositions: Vec::new(),
            closure: None,
        };
        Self { observer, ties }
    }

    fn selected(&self, vars: &[VarId]) -> Space {
        let space = &self.ties.space;
        Space(
            vars.iter()
                .chain([&space.level()])
                .map(|var| space.0[var.index()].clone())
                .collect(),
        )
    }

    pub fn dialect(&self) -> Dialect {
        self.ties.dialect
    }

    /// For claims about this frame's variables.
    pub fn proof(&self) -> Proof<'static> {
        Proof::new(Some(Box::new(self.log())))
    }

    pub(super) fn log(&self) -> SpaceLog {
        SpaceLog {
            inner: self.observer.clone().log(),
            space: self.ties.space.clone(),
        }
    }

    pub fn steps_mut(&mut self) -> &mut Steps {
        &mut self.ties.steps
    }

    pub fn link(&self) -> &Known {
        &self.ties.link
    }

    pub fn link_claim(&self, mut costs: Vec<(VarId, Rational)>, limit: Rational) -> AtMost {
        costs.push((self.ties.space.level(), -&self.ties.weight));
        AtMost {
            terms: costs,
            limit,
        }
    }

    pub fn set_link(&mut self, link: Known) {
        self.ties.link = link;
    }

    /// Keeps only these variables, which rise and include those of the link, and renumbers them.
    pub fn select(&mut self, vars: &[VarId]) {
        self.ties.space = Arc::new(self.selected(vars));
        for (var, _) in &mut self.ties.link.claim.terms {
            *var = VarId::new(vars.partition_point(|kept| kept < var));
        }
    }

    /// Makes these variables, which the link does not have, stand for 0. Gives the step for either
    /// bound of any of them.
    pub fn vacate(&mut self, vars: &[VarId]) -> Step {
        let space = Arc::make_mut(&mut self.ties.space);
        for var in vars {
            space.0[var.index()] = Form::Sum([].into());
        }
        self.proof().tautology().fact.step
    }

    /// Adds a variable for each integer form. `costs` must be the objective as it was, in any of the
    /// variables.
    pub fn extend(&mut self, forms: &[Vec<(VarId, Rational)>], costs: Vec<(VarId, Rational)>) {
        let space = Arc::make_mut(&mut self.ties.space);
        for form in forms {
            let form = Form::Sum(space.substitute(form.iter().cloned()).into());
            space.0.insert(space.level().index(), form);
        }
        self.ties.link.claim = self.link_claim(costs, self.ties.link.claim.limit.clone());
    }

    /// Adds a variable for each of these less its origin. None may be such a variable itself. The
    /// objective as it was must be `costs` plus `constant`.
    pub fn shift(
        &mut self,
        origins: &[(VarId, Rational)],
        costs: Vec<(VarId, Rational)>,
        constant: &Rational,
    ) {
        let space = Arc::make_mut(&mut self.ties.space);
        for (var, origin) in origins {
            let terms = space.substitute([(*var, Rational::ONE)].into_iter());
            let form = Form::Shifted(terms.into(), origin.clone());
            space.0.insert(space.level().index(), form);
        }
        self.ties.link.claim = self.link_claim(costs, &self.ties.link.claim.limit - constant);
    }

    /// The best that is proved of `weight · level`, with no assumption of this frame's.
    pub fn closure(&self) -> Option<&Closure> {
        self.ties.closure.as_ref()
    }

    /// Takes in an absurdity that rests on this frame's steps.
    pub fn refute(&mut self, step: Step) {
        self.settle(Closure::absurd(step), &mut self.proof());
    }

    pub(super) fn level_at_least(&self, bound: &Rational) -> AtMost {
        self.link_claim(Vec::new(), -bound)
    }

    /// Takes in a bound on the level that may rest on assumed cutoffs.
    pub(super) fn settle(&mut self, mut closure: Closure, proof: &mut Proof) {
        for Supposition {
            assumptions,
            otherwise,
        } in self.ties.suppositions.iter().rev()
        {
            let bound = closure.bound.iter().chain(&otherwise.bound).min().cloned();
            let claim = bound
                .as_ref()
                .map_or_else(AtMost::absurd, |bound| self.level_at_least(bound));
            let step = proof
                .join(claim, [closure.step, otherwise.step], *assumptions)
                .fact
                .step;
            closure = Closure { bound, step };
        }
        if self.ties.is_whole
            && let Some(bound) = &closure.bound
        {
            let rule = Rule::Combine {
                parts: &[(closure.step, UBig::ONE)],
                divisor: &(Rational::ONE / &self.ties.weight),
                round: false,
            };
            closure.step = proof.derive(Claim::Objective(bound), rule);
        }
        if self
            .closure()
            .is_none_or(|best| closure.is_stronger_than(best))
        {
            self.ties.closure = Some(closure);
        }
    }
}

/// For a claim whose terms cancel once they are substituted.
fn trivially(claim: AtMost, proof: &mut Proof) -> Known {
    let fact = proof.tautology().fact;
    Known { claim, fact }
}

fn row_step(id: RowId, row: &Row, side: Side, proof: &mut Proof) -> Step {
    let (Some(indicator), Some(value)) = (row.indicator, side_of(row, side)) else {
        return proof.premise(Premise::Row(id, side));
    };
    let holds = Bound::at_least(Var::new(indicator.var.index()), 1.0);
    let assumption = proof.assume(if indicator.positive { holds } else { !holds });
    proof
        .state(
            AtMost::side(&row.terms, side, value),
            Rule::Indicator(id, side, assumption),
        )
        .fact
        .step
}
