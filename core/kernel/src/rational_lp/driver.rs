//! From a basis to a checked proof, by the cheapest means that works.

use dashu_int::UBig;
use longeron_lp_kernels::Position;
use longeron_model::Rational;

use super::elastic::{Elastic, without_objective};
use super::factored::Factored;
use super::floating::{self, Claim, Errors, Proposal};
use super::fraction::{Fraction, Vector};
use super::watch::{Stopped, Watch};
use super::{RationalLp, pivots, verify};

/// Floating-point proposals to try before exact pivots.
const ROUNDS: usize = 24;
/// The base-2 logarithm of an error that the simplex notices without magnification.
const VISIBLE: f64 = -16.0;

/// An answer that has passed its check.
pub enum Proof {
    Optimal {
        primal: Vector,
        duals: Vector,
        positions: Vec<Position>,
    },
    Infeasible {
        farkas: Vector,
    },
    Unbounded {
        primal: Vector,
        ray: Vector,
    },
}

pub fn prove(
    lp: &RationalLp,
    start: Option<Vec<Position>>,
    watch: &Watch,
) -> Result<Proof, Stopped> {
    Driver {
        lp,
        watch,
        may_be_infeasible: true,
    }
    .run(start)
}

pub fn prove_proposal(
    lp: &RationalLp,
    proposal: Proposal,
    watch: &Watch,
) -> Result<Proof, Stopped> {
    Driver {
        lp,
        watch,
        may_be_infeasible: true,
    }
    .run_from(proposal, false)
}

struct Driver<'a> {
    lp: &'a RationalLp,
    watch: &'a Watch<'a>,
    may_be_infeasible: bool,
}

impl<'a> Driver<'a> {
    fn run(self, start: Option<Vec<Position>>) -> Result<Proof, Stopped> {
        match start {
            Some(positions) => self.run_from(
                Proposal {
                    positions,
                    claim: Claim::None,
                },
                true,
            ),
            None => floating::solve(self.lp, None, self.watch)
                .and_then(|proposal| self.run_from(proposal, false)),
        }
    }

    fn run_from(mut self, mut proposal: Proposal, mut is_unsolved: bool) -> Result<Proof, Stopped> {
        let lp = self.lp;
        let watch = self.watch;
        let mut refined: Vec<Vec<Position>> = Vec::new();
        let mut focus = Focus::default();
        for _ in 0..ROUNDS {
            let mut basis = Factored::new(lp, proposal.positions, watch)?;
            if let Some(proof) = self.settle(&mut basis, proposal.claim)? {
                return Ok(proof);
            }
            if refined
                .iter()
                .filter(|earlier| **earlier == basis.positions)
                .count()
                > usize::from(focus.has_both())
            {
                return pivots::solve(basis, watch);
            }
            let primal = basis.primal(watch)?;
            let duals = basis.duals(watch)?;
            if verify::is_optimal(lp, &primal, &duals, watch)? {
                return Ok(Proof::Optimal {
                    primal,
                    duals,
                    positions: basis.positions,
                });
            }
            let values = lp.with_activities(&primal, watch)?;
            let costs = lp.reduced_costs(&duals, watch)?;
            let errors = largest_errors(&basis, &values, &costs);
            let is_visible = errors
                .primal
                .into_iter()
                .chain(errors.dual)
                .any(|log2| log2 > VISIBLE);
            proposal = if std::mem::take(&mut is_unsolved) && is_visible {
                floating::solve(lp, Some(basis.positions), watch)?
            } else {
                refined.push(basis.positions.clone());
                floating::refine(
                    lp,
                    &basis.positions,
                    (&values, &costs),
                    focus.next(errors),
                    watch,
                )?
            };
        }
        pivots::solve(Factored::new(lp, proposal.positions, watch)?, watch)
    }

    /// Proves what floating point claims, if it can. Refuting infeasibility leaves a feasible
    /// `basis`.
    fn settle(&mut self, basis: &mut Factored<'a>, claim: Claim) -> Result<Option<Proof>, Stopped> {
        match claim {
            Claim::Infeasible { farkas, variable } if self.may_be_infeasible => {
                let farkas = match self.nearby_farkas(basis, &farkas, variable)? {
                    Some(farkas) => Some(farkas),
                    None => self.elastic_farkas(basis)?,
                };
                Ok(farkas.map(|farkas| Proof::Infeasible { farkas }))
            }
            Claim::Unbounded { ray } => self
                .nearby_ray(basis, ray)?
                .map(|ray| self.anchor(basis, ray))
                .transpose(),
            Claim::Infeasible { .. } | Claim::None => Ok(None),
        }
    }

    /// Tries the row of the basis inverse that floating point ended on, and then its own
    /// multipliers.
    fn nearby_farkas(
        &self,
        basis: &Factored,
        floats: &[f64],
        stuck: Option<usize>,
    ) -> Result<Option<Vector>, Stopped> {
        let lp = self.lp;
        let watch = self.watch;
        if let Some(variable) = stuck {
            let mut farkas = basis.repair_duals(&[(variable, Position::Lower)], watch)?;
            for _side in [Position::Lower, Position::Upper] {
                if verify::is_farkas(lp, &farkas, watch)? {
                    return Ok(Some(farkas));
                }
                farkas.entries = farkas.entries.into_iter().map(Fraction::negated).collect();
            }
        }
        let exact = |&float: &f64| Fraction::from(&Rational::from_f64(float).unwrap_or_default());
        let farkas = Vector {
            entries: floats.iter().map(exact).collect(),
            scale: UBig::ONE,
        };
        Ok(
            (floats.len() == lp.rows.len() && verify::is_farkas(lp, &farkas, watch)?)
                .then_some(farkas),
        )
    }

    /// Decides feasibility.
    fn elastic_farkas(&mut self, basis: &mut Factored<'a>) -> Result<Option<Vector>, Stopped> {
        let elastic = Elastic::new(self.lp);
        let watch = self.watch;
        let driver = Driver {
            lp: &elastic.lp,
            watch,
            may_be_infeasible: false,
        };
        if let Proof::Optimal {
            duals, positions, ..
        } = driver.run(Some(elastic.extend(basis.positions.clone())))?
        {
            if verify::is_farkas(self.lp, &duals, watch)? {
                return Ok(Some(duals));
            }
            *basis = Factored::new(self.lp, elastic.restrict(positions), watch)?;
        }
        self.may_be_infeasible = false;
        Ok(None)
    }

    /// Tries the edge of the nonbasic variable that moves most along floating point's ray.
    fn nearby_ray(&self, basis: &Factored, mut rates: Vec<f64>) -> Result<Option<Vector>, Stopped> {
        for row in &self.lp.rows {
            rates.push(
                floating::terms(row)
                    .map(|(col, value)| value * rates[col.index()])
                    .sum(),
            );
        }
        let nonbasic =
            (0..rates.len()).filter(|&variable| basis.positions[variable] != Position::Basic);
        let Some(entering) = nonbasic.max_by(|&a, &b| rates[a].abs().total_cmp(&rates[b].abs()))
        else {
            return Ok(None);
        };
        let ray = basis.direction(entering, rates[entering] > 0.0, self.watch)?;
        Ok(verify::is_ray(self.lp, &ray, self.watch)?.then_some(ray))
    }

    /// With a ray, the problem is unbounded if it has any point at all.
    fn anchor(&self, basis: &Factored, ray: Vector) -> Result<Proof, Stopped> {
        Ok(
            match prove(
                &without_objective(self.lp),
                Some(basis.positions.clone()),
                self.watch,
            )? {
                Proof::Optimal { primal, .. } | Proof::Unbounded { primal, .. } => {
                    Proof::Unbounded { primal, ray }
                }
                infeasible @ Proof::Infeasible { .. } => infeasible,
            },
        )
    }
}

fn largest_errors(basis: &Factored, values: &Vector, costs: &Vector) -> Errors {
    let primal = basis
        .violations(values)
        .into_iter()
        .filter_map(|(variable, side)| {
            let bound = basis.lp.range(variable).at(side)?;
            let excess = values.estimate(&values.excess(&values.entries[variable], bound));
            Some(excess.log2() - floating::scale_of(basis.lp, variable) as f64)
        });
    let cost_scale = floating::cost_scale(basis.lp);
    let dual = basis.improving(costs).map(|variable| {
        let scale = floating::scale_of(basis.lp, variable) - cost_scale;
        costs.estimate(&costs.entries[variable]).log2() + scale as f64
    });
    Errors {
        primal: primal.reduce(f64::max),
        dual: dual.reduce(f64::max),
    }
}

/// Chooses the side that each round of refinement magnifies.
///
/// Correcting one side may take moves of ordinary size on the other, so each is first magnified
/// alone. On a degenerate problem such rounds undo each other's work, so from then on every other
/// round magnifies both.
#[derive(Default)]
struct Focus {
    /// Each side's error when it was last magnified alone.
    alone: Errors,
    was_joint: bool,
}

impl Focus {
    fn has_both(&self) -> bool {
        self.alone.primal.is_some() && self.alone.dual.is_some()
    }

    fn next(&mut self, errors: Errors) -> Errors {
        self.was_joint = self.has_both() && !self.was_joint;
        if self.was_joint {
            Errors {
                primal: errors.primal.or(self.alone.primal),
                dual: errors.dual.or(self.alone.dual),
            }
        } else if errors
            .primal
            .is_some_and(|primal| !self.has_both() || errors.dual.is_none_or(|dual| dual < primal))
        {
            self.alone.primal = errors.primal;
            Errors {
                dual: None,
                ..errors
            }
        } else {
            self.alone.dual = errors.dual;
            Errors {
                primal: None,
                ..errors
            }
        }
    }
}
