//! The weight that each host can take, and the row that all of them add up to.

use std::sync::Arc;

use longeron_model::{self as model, Index, Model, Rational, VarId, VarKind, Variable};

use super::{Host, Knapsack, Load, Maximum, Packing};
use crate::bound::{Side, SignedVar};
use crate::exact::Row;
use crate::exact::implications::term;
use crate::exact::literal_cut::{bounded_by, weight_at_most, with_declared_bounds};
use crate::problem::Problem;
use crate::proof::{AtMost, Known, Proof, Step, Steps, Sum};

/// `Σ weight·cell ≤ limit·switch`, for one host.
#[derive(Debug)]
pub struct HostLimit {
    host: usize,
    weights: Arc<[u32]>,
    limit: Rational,
    /// With a proof.
    known: Option<Known>,
}

/// A model without a solution, for a search to prove that.
pub struct Question {
    pub model: Model,
    /// The problem's variable for each of the model's.
    pub vars: Vec<VarId>,
    pub steps: Steps,
}

impl Host {
    fn claim(&self, weights: &[u32], limit: &Rational) -> AtMost {
        let cells = self
            .cells
            .iter()
            .map(|cell| (cell.var.into(), Rational::from(weights[cell.item])));
        let terms = cells.chain(self.switch.map(|switch| (-switch, limit.clone())));
        weight_at_most(terms.filter(|term| !term.1.is_zero()), limit.clone())
    }

    /// The least multiple of the load that covers the weights, if it has all that are not 0.
    fn multiplier(&self, load: &Load, weights: &[u32]) -> Option<Rational> {
        let weighed = self
            .cells
            .iter()
            .filter(|cell| weights[cell.item] > 0)
            .count();
        let terms = load
            .sizes
            .iter()
            .map(|&(item, size)| (u128::from(weights[item]), u128::from(size)));
        let terms = terms.filter(|term| term.0 > 0);
        if terms.clone().count() < weighed || self.switch.is_some() && load.switch != self.switch {
            return None;
        }
        let (weight, size) = terms
            .max_by(|a, b| (a.0 * b.1).cmp(&(b.0 * a.1)))
            .unwrap_or((0, 1));
        Some(Rational::new(weight as i64, size as i64))
    }

    /// Its loads, and a row that contradicts them.
    fn question(&self, absurd: &Known, problem: &Problem) -> Question {
        let loads = self
            .loads
            .iter()
            .map(|load| load.row.known(load.side).expect("the row has this side"));
        let rows: Vec<Known> = loads.chain([absurd.clone()]).collect();
        let mut vars: Vec<_> = rows
            .iter()
            .flat_map(|row| &row.claim.terms)
            .map(|term| term.0)
            .collect();
        vars.sort_unstable();
        vars.dedup();
        let mut model = Model::default();
        let mut steps = Steps::default();
        for &var in &vars {
            let [upper, lower] = Side::BOTH.map(|side| problem.declared(bounded_by(var, side)));
            let is_integer = problem.integer()[bounded_by(var, Side::Lower).var()];
            model.variables.push(Variable {
                kind: if is_integer {
                    VarKind::Integer
                } else {
                    VarKind::Continuous
                },
                lower: lower.map(|it| it.exact.clone()),
                upper: upper.map(|it| -&it.exact),
                name: None,
            });
            steps
                .bounds
                .push([upper, lower].map(|it| it.map_or_else(Step::default, |it| it.step)));
        }
        for Known { claim, fact } in rows {
            let place = |var: VarId| VarId::new(vars.partition_point(|&other| other < var));
            model.add_row(model::Row {
                terms: claim
                    .terms
                    .into_iter()
                    .map(|(var, size)| (place(var), size))
                    .collect(),
                lower: None,
                upper: Some(claim.limit),
                indicator: None,
                origin: None,
            });
            steps.rows.push([fact.step; 2]);
        }
        Question { model, vars, steps }
    }
}

impl HostLimit {
    pub fn limit(&self) -> &Rational {
        &self.limit
    }
}

impl Packing {
    /// By the best of the host's first loads, so many at most. `None` if none has all the items that
    /// weigh anything.
    pub fn limit_by_load(
        &self,
        at: usize,
        weights: &Arc<[u32]>,
        most: usize,
        problem: &Problem,
        proof: &mut Proof,
    ) -> Option<HostLimit> {
        let host = &self.hosts[at];
        let by_load = host.loads.iter().take(most).filter_map(|load| {
            let multiplier = host.multiplier(load, weights)?;
            Some((
                &multiplier * Rational::from(load.capacity),
                multiplier,
                load,
            ))
        });
        let (limit, multiplier, load) = by_load.min_by(|a, b| a.0.cmp(&b.0))?;
        let known = proof.is_on().then(|| {
            let row = load.row.known(load.side).expect("the row has this side");
            let sum = Sum::new(host.claim(weights, &limit)).plus_times(&row, &multiplier);
            with_declared_bounds(sum, problem).derive(proof)
        });
        Some(HostLimit {
            host: at,
            weights: weights.clone(),
            limit,
            known,
        })
    }

    /// `limit` is at least the maximum of this host's knapsack. With a proof, `refute` has to show that
    /// again, and gives the absurdity unless it gives up.
    pub fn limit_by_search(
        &self,
        at: usize,
        (maximum, limit): (&Maximum, u64),
        problem: &Problem,
        proof: &mut Proof,
        refute: impl FnOnce(Question) -> Option<Step>,
    ) -> Option<HostLimit> {
        let host = &self.hosts[at];
        assert!(limit >= maximum.weight && *maximum.knapsack == Knapsack::new(host));
        let limit = Rational::from(limit);
        let mut known = None;
        if proof.is_on() {
            let claim = host.claim(&maximum.weights, &limit);
            let scale = claim.scale();
            let whole = AtMost {
                terms: claim
                    .terms
                    .iter()
                    .map(|(var, size)| (*var, size * &scale))
                    .collect(),
                limit: (&claim.limit * &scale).floor(),
            };
            let [holds, fails] = proof.suppose_both(whole);
            let absurd = refute(host.question(&fails, problem))?;
            let assumptions = [holds.fact.step, fails.fact.step];
            known = Some(proof.join(claim, [holds.fact.step, absurd], assumptions));
        }
        Some(HostLimit {
            host: at,
            weights: maximum.weights.clone(),
            limit,
            known,
        })
    }

    /// That the hosts in use take all the weight. There is a limit for each host in order, and all are
    /// for the same weights.
    pub fn total(&self, limits: &[HostLimit], problem: &Problem, proof: &mut Proof) -> Row {
        let weights = &limits[0].weights;
        assert!(
            limits
                .iter()
                .map(|limit| limit.host)
                .eq(0..self.hosts.len())
        );
        assert!(limits.iter().all(|limit| limit.weights == *weights));
        assert!(
            weights
                .iter()
                .zip(&self.is_confined)
                .all(|(&weight, &is_confined)| is_confined || weight == 0)
        );

        let mut unused = model::Linear::default();
        let mut spare = -weights
            .iter()
            .map(|&weight| Rational::from(weight))
            .sum::<Rational>();
        for (host, HostLimit { limit, .. }) in self.hosts.iter().zip(limits) {
            unused
                .terms
                .extend(host.switch.map(|switch| term(-switch, limit.clone())));
            if host.switch.is_none_or(SignedVar::is_negated) {
                spare += limit;
            }
        }
        unused.normalise();
        let mut known = Known {
            claim: AtMost {
                terms: unused.terms,
                limit: spare,
            },
            ..Known::default()
        };
        if proof.is_on() {
            let mut sum = limits
                .iter()
                .flat_map(|limit| &limit.known)
                .fold(Sum::new(known.claim), Sum::plus);
            for ((row, side), &weight) in self.items.iter().zip(weights.iter()) {
                sum = sum.plus_times(
                    &row.known(*side).expect("the row has this side"),
                    &weight.into(),
                );
            }
            known = with_declared_bounds(sum, problem).derive(proof);
        }
        Row::from_known(&known, problem.integer(), proof)
    }
}
