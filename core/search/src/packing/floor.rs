//! The bound on the objective that one row over the hosts' switches gives.
//!
//! The cheapest way to meet such a row in fractions is to open hosts in the order of their cost for
//! each unit of weight. The last one's ratio is the row's multiplier.

use std::sync::Arc;

use longeron_kernel::Side;
use longeron_kernel::bound::SignedVar;
use longeron_kernel::engine::{DualBound, Engine};
use longeron_kernel::exact::{Combiner, Precision, Row};
use longeron_kernel::problem::Problem;
use longeron_kernel::proof::Proof;
use longeron_model::IndexVec;

use crate::WorkerContext;
use crate::exchange::{Event, Message};

/// A host, or several alike, that may be opened.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    pub cost: f64,
    pub weight: f64,
}

/// The least cost of this much weight, and the ratio of the last offer that is needed. Both are
/// infinite if all are not enough.
pub(super) fn cheapest(mut offers: Vec<Offer>, mut weight: f64) -> (f64, f64) {
    offers.retain(|offer| offer.weight > 0.0);
    offers.sort_by(|a, b| (a.cost / a.weight).total_cmp(&(b.cost / b.weight)));
    let mut cost = 0.0;
    for offer in offers {
        let ratio = offer.cost / offer.weight;
        if weight <= offer.weight {
            return (cost + ratio * weight.max(0.0), ratio);
        }
        cost += offer.cost;
        weight -= offer.weight;
    }
    (f64::INFINITY, f64::INFINITY)
}

pub(super) struct Floor<'a> {
    context: &'a WorkerContext<'a>,
    /// It has no rows but those that were given here.
    engine: Engine<'a>,
    /// By literal, if it is positive.
    costs: IndexVec<SignedVar, f64>,
    /// The objective with every variable at its cheaper bound.
    base: f64,
    bound: DualBound,
    is_refuted: bool,
}

impl<'a> Floor<'a> {
    pub fn new(context: &'a WorkerContext<'a>, problem: &'a Problem) -> Self {
        let engine = context.engine(problem);
        let mut costs = IndexVec::filled(engine.bounds().len(), 0.0);
        let mut base = 0.0;
        for term in context.goal.row().terms() {
            costs[term.signed_var] = term.coefficient;
            base += term.coefficient * engine.lower(term.signed_var);
        }
        Self {
            context,
            engine,
            costs,
            base,
            bound: DualBound::NONE,
            is_refuted: false,
        }
    }

    pub fn proof(&mut self) -> &mut Proof<'a> {
        self.engine.proof()
    }

    pub fn cost_of(&self, switch: Option<SignedVar>) -> f64 {
        switch.map_or(0.0, |switch| self.costs[switch])
    }

    /// The least objective of a solution whose hosts cost at least this much.
    pub fn rounded(&self, cost: f64) -> f64 {
        self.round_up(self.base + cost)
    }

    fn round_up(&self, objective: f64) -> f64 {
        if self.context.goal.is_integral() {
            (objective - 1e-6).ceil()
        } else {
            objective
        }
    }

    /// The best bound that the search has, from here or from the tree.
    pub fn value(&self) -> f64 {
        self.round_up(self.bound.value().max(self.context.outlook().bound))
    }

    /// Shares the row and its bound if that is the best so far, and says whether it is.
    pub fn raise_by(&mut self, row: Row) -> bool {
        if self.is_refuted {
            return false;
        }
        let row = Arc::new(row);
        let terms = row.inequality(Side::Upper, row.float_limit(Side::Upper));
        let most = |(off, size): (SignedVar, f64)| size * self.engine.upper(off);
        let missing = terms.signed_vars().map(most).sum::<f64>() - terms.limit;
        if missing <= 0.0 {
            return false;
        }
        let offer = |(off, size): (SignedVar, f64)| Offer {
            cost: self.costs[-off],
            weight: size,
        };
        let (_, ratio) = cheapest(terms.signed_vars().map(offer).collect(), missing);
        if ratio.is_infinite() {
            return self.refute_by(&row);
        }
        let mut combiner = Combiner::new(self.costs.len() / 2, self.engine.proof().is_on());
        let objective = self.context.goal.row();
        let Some(duals) = combiner.combine(Some(objective), &[(&row, -ratio)], Precision::Fine)
        else {
            return false;
        };
        let Some(raised) = self
            .engine
            .raise(self.bound, self.engine.bound_by(&duals), &duals)
        else {
            return false;
        };
        self.bound = raised;
        self.engine.proof().flush();
        self.context.broadcast(Message::Lemma(row), None);
        self.context.post(Event::Floor(raised));
        true
    }

    fn refute_by(&mut self, row: &Arc<Row>) -> bool {
        self.engine.add_row(row);
        if let Err(conflict) = self.engine.propagate() {
            self.is_refuted = true;
            self.context
                .post(Event::Refutation(self.engine.refute_root(conflict)));
        }
        self.is_refuted
    }
}
