//! Propagate, for linear inequalities: a signed variable cannot rise by more than the slack over
//! its coefficient.
//!
//! Slacks are updated as bounds change. For an inequality in small integers that running value is
//! exact. For the others it only says when to look, and the slack that decides is recomputed with
//! its error bound.

use std::collections::VecDeque;
use std::sync::Arc;

use longeron_model::{IndexVec, index_type};

use super::trail::{Reason, Trail};
use super::{Conflict, Engine};
use crate::bound::{Bound, LARGEST_BOUND, Side, SignedVar};
use crate::exact::{Activity, Inequality, Row, Term};
use crate::proof::Step;

index_type!(
    /// One side of a row.
    pub LinearId
);

#[derive(Clone, Debug)]
pub(super) struct Linear {
    pub row: Arc<Row>,
    pub side: Side,
    pub limit: f64,
    pub step: Step,
    /// The widest root domain among its variables.
    width: f64,
    exact: bool,
}

impl Linear {
    pub fn inequality(&self) -> Inequality<'_> {
        self.row.inequality(self.side, self.limit)
    }
}

#[derive(Clone, Copy, Debug)]
struct State {
    activity: Activity,
    /// A slack of this much implies nothing.
    reach: f64,
    queued: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Linears {
    pub all: IndexVec<LinearId, Linear>,
    states: IndexVec<LinearId, State>,
    occurrences: IndexVec<SignedVar, Vec<(LinearId, f64)>>,
    queue: VecDeque<LinearId>,
}

impl Linears {
    pub fn new(signed_vars: usize) -> Self {
        let occurrences = IndexVec::filled(signed_vars, Vec::new());
        Self {
            all: IndexVec::default(),
            states: IndexVec::default(),
            occurrences,
            queue: VecDeque::new(),
        }
    }

    pub fn add(&mut self, row: &Arc<Row>, side: Side, step: Step, trail: &Trail) -> LinearId {
        let id = self.all.push(Linear {
            row: row.clone(),
            side,
            limit: 0.0,
            step,
            width: 0.0,
            exact: false,
        });
        let mut reach = 0.0_f64;
        for (signed_var, coefficient) in row.inequality(side, 0.0).signed_vars() {
            let width = -trail.root[-signed_var] - trail.root[signed_var];
            self.all[id].width = self.all[id].width.max(width);
            reach = reach.max(coefficient * width);
            self.occurrences[signed_var].push((id, coefficient));
        }
        if let Some(indicator) = row.indicator() {
            self.occurrences[indicator.signed_var].push((id, 0.0));
        }
        self.states.push(State {
            activity: Activity {
                slack: 0.0,
                unbounded: 0,
            },
            reach,
            queued: false,
        });
        self.set_limit(id, row.float_limit(side), trail);
        id
    }

    pub fn set_limit(&mut self, id: LinearId, limit: f64, trail: &Trail) {
        let linear = &mut self.all[id];
        linear.limit = limit;
        let extent = |signed_var: SignedVar| {
            trail.root[signed_var]
                .abs()
                .max(trail.root[-signed_var].abs())
        };
        let magnitude: f64 = linear
            .inequality()
            .signed_vars()
            .map(|(signed_var, coefficient)| coefficient * extent(signed_var))
            .sum();
        let small = linear.row.scale() < LARGEST_BOUND && magnitude + limit.abs() < LARGEST_BOUND;
        linear.exact = small && linear.row.is_integral() && limit == limit.trunc();
        self.states[id].activity = linear.inequality().activity(&trail.lower);
    }

    pub fn enqueue(&mut self, id: LinearId) {
        if !std::mem::replace(&mut self.states[id].queued, true) {
            self.queue.push_back(id);
        }
    }

    pub fn dequeue(&mut self) -> Option<LinearId> {
        let id = self.queue.pop_front()?;
        self.states[id].queued = false;
        Some(id)
    }

    /// Returns how many inequalities it touched.
    #[inline]
    pub fn raise(&mut self, signed_var: SignedVar, from: f64, to: f64) -> usize {
        let was_unbounded = from == f64::NEG_INFINITY;
        let change = if was_unbounded { to } else { to - from };
        for &(id, coefficient) in &self.occurrences[signed_var] {
            let state = &mut self.states[id];
            state.activity.slack -= coefficient * change;
            state.activity.unbounded -= u32::from(was_unbounded);
            if state.activity.slack < state.reach && state.activity.unbounded <= 1 && !state.queued
            {
                state.queued = true;
                self.queue.push_back(id);
            }
        }
        self.occurrences[signed_var].len()
    }

    #[inline]
    pub fn relax(&mut self, signed_var: SignedVar, from: f64, to: f64) {
        let unbounded = to == f64::NEG_INFINITY;
        let change = if unbounded { from } else { from - to };
        for &(id, coefficient) in &self.occurrences[signed_var] {
            let activity = &mut self.states[id].activity;
            activity.slack += coefficient * change;
            activity.unbounded += u32::from(unbounded);
        }
    }
}

impl Engine<'_> {
    pub(super) fn propagate_linear(&mut self, id: LinearId) -> Result<(), Conflict> {
        let linear = &self.linears.all[id];
        let indicator = linear
            .row
            .indicator()
            .filter(|&indicator| !self.trail.holds(indicator));
        if linear.limit == f64::INFINITY
            || indicator.is_some_and(|indicator| self.trail.excludes(indicator))
        {
            return Ok(());
        }
        if !linear.exact {
            self.linears.states[id].activity = linear.inequality().activity(&self.trail.lower);
            self.accesses += linear.row.terms().len() as u64;
        }
        let activity = self.linears.states[id].activity;
        match indicator {
            Some(indicator) if activity.is_violated() => {
                self.assign(!indicator, Reason::IndicatorOff(id))
            }
            Some(_) => {}
            None if activity.is_violated() => return Err(Conflict(Reason::Linear(id))),
            None => {
                let mut implied = std::mem::take(&mut self.implied);
                self.accesses +=
                    self.implications(linear.inequality(), activity, linear.width, &mut implied)
                        as u64;
                self.assign_implied(implied, Reason::Linear(id))?;
            }
        }
        Ok(())
    }

    /// Collects the worthwhile bounds that a satisfiable inequality implies, and returns how many
    /// terms it read. With a finite `width`, the terms must be sorted.
    pub(super) fn implications(
        &self,
        inequality: Inequality,
        activity: Activity,
        width: f64,
        implied: &mut Vec<Bound>,
    ) -> usize {
        if activity.unbounded > 1 {
            return 0;
        }
        for (position, (signed_var, coefficient)) in inequality.signed_vars().enumerate() {
            if activity.unbounded == 0 && coefficient * width <= activity.slack {
                return position;
            }
            let lower = self.trail.lower[signed_var];
            let upper = -self.trail.lower[-signed_var];
            let own = match activity.unbounded {
                0 if coefficient * (upper - lower) > activity.slack => lower,
                1 if lower == f64::NEG_INFINITY => 0.0,
                _ => continue,
            };
            let integer = self.problem.integer()[signed_var.var()];
            let bound = Term {
                signed_var,
                coefficient,
            }
            .ceiling(own, activity.slack, integer);
            if self.is_worthwhile(-bound.value, lower, upper, integer) {
                implied.push(bound);
            }
        }
        inequality.terms.len()
    }

    /// Two rows can tighten each other by tiny steps almost for ever, so steps must be large once
    /// there have been many.
    fn is_worthwhile(&self, ceiling: f64, lower: f64, upper: f64, integer: bool) -> bool {
        if !(ceiling < upper && ceiling.abs() < LARGEST_BOUND) {
            return false;
        }
        if upper == f64::INFINITY || (integer && (upper - lower <= 8.0 || self.patience > 0)) {
            return true;
        }
        let span = (upper - lower).min(upper.abs().max(1.0) * 100.0);
        self.patience > 0 && upper - ceiling > (0.05 * span).max(1e-6 * upper.abs().max(1.0))
    }
}
