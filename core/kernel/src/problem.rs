//! What a search works on: variables with exact bounds, and rows in integers that every solution
//! satisfies.

use std::sync::Arc;

use dashu_int::UBig;
use longeron_model::{Index, IndexVec, Model, Rational, VarKind, Variable};

use crate::bound::{Bound, Side, SignedVar, Var};
use crate::engine::{Engine, Refuted};
use crate::exact::{Goal, Implications, LARGEST_FLOAT, Row, VariableUpperBounds, Verifier};
use crate::proof::{Premise, Proof, Rule, Step, Steps};
use crate::saved;
use crate::symmetry::Order;

/// A signed variable's exact lower bound before the search.
#[derive(Clone, Debug)]
pub struct Declared {
    pub exact: Rational,
    pub step: Step,
}

#[derive(Clone, Debug)]
pub struct Problem {
    integer: IndexVec<Var, bool>,
    declared: IndexVec<SignedVar, Option<Declared>>,
    pub rows: Vec<Arc<Row>>,
    pub(crate) delta: Option<Var>,
    /// How many of the last rows only choose among symmetric solutions.
    ordering: usize,
    pub implications: Implications,
    upper_bounds: Arc<VariableUpperBounds>,
}

/// Why there is no problem to search.
#[derive(Clone, Copy, Debug)]
pub enum Halt {
    /// There is no solution, or none better than the cutoff.
    Refuted(Refuted),
    Stopped,
}

pub fn integrality(model: &Model) -> IndexVec<Var, bool> {
    model
        .variables
        .iter()
        .map(|variable| variable.is_integer())
        .collect()
}

fn delta(model: &Model) -> Option<Var> {
    model.delta.map(|delta| Var::new(delta.index()))
}

impl Problem {
    pub fn new(source: &Verifier, proof: &mut Proof) -> Result<Self, Halt> {
        let mut problem = Self {
            integer: integrality(source.model),
            declared: IndexVec::default(),
            rows: Vec::new(),
            delta: delta(source.model),
            ordering: 0,
            implications: Implications::default(),
            upper_bounds: Arc::default(),
        };
        for (id, variable) in source.model.variables.enumerate() {
            let var = Var::new(id.index());
            let upper = variable.upper.as_ref().map(|upper| -upper);
            for (side, bound) in [(Side::Lower, variable.lower.clone()), (Side::Upper, upper)] {
                let declared = bound.map(|exact| Declared {
                    exact,
                    step: proof.premise(Premise::Bound(id, side)),
                });
                let signed_var = SignedVar::of(var, side == Side::Upper);
                problem.declared.push(declared.map(|d| {
                    if variable.is_integer() {
                        d.rounded(signed_var, proof)
                    } else {
                        d
                    }
                }));
            }
            if let (Some(lower), Some(upper)) = (
                problem.declared(var.into()),
                problem.declared(-SignedVar::from(var)),
            ) && (&lower.exact + &upper.exact).is_positive()
            {
                return Err(Halt::Refuted(Refuted(proof.clash(lower.step, upper.step))));
            }
        }
        for (id, row) in source.model.rows().enumerate() {
            if id.index() % 1024 == 0 && source.stop.is_due() {
                return Err(Halt::Stopped);
            }
            source.stop.spend(100 * row.terms.len() as u64);
            problem.add(Row::from_model(id, row, &problem.integer, proof), proof)?;
        }
        for (objective, row) in source.optima.iter().enumerate() {
            problem.add(
                Row::from_premise(
                    row,
                    |_| Premise::Optimum(objective),
                    &problem.integer,
                    proof,
                ),
                proof,
            )?;
        }
        for theory in source.theories {
            for (count, lemma) in theory.initial_lemmas(source.stop).iter().enumerate() {
                if count % 256 == 0 && source.stop.is_due() {
                    return Err(Halt::Stopped);
                }
                problem.add(Row::from_lemma(lemma, &problem.integer, proof), proof)?;
            }
        }
        Ok(problem)
    }

    /// Makes capacities depend on their being in use, in the rows and in lemmas to come. Returns
    /// how many rows changed.
    pub fn use_upper_bounds(&mut self, goal: &Goal, proof: &mut Proof) -> usize {
        self.upper_bounds = Arc::new(VariableUpperBounds::new(self, goal, proof));
        let mut changed = 0;
        for at in 0..self.rows.len() {
            if let Some(stronger) = self.upper_bounds.strengthen(&self.rows[at], self, proof) {
                self.rows[at] = Arc::new(stronger);
                changed += 1;
            }
        }
        changed
    }

    /// The row, or a stronger one that follows from it.
    pub fn strengthened(&self, row: Row, proof: &mut Proof) -> Row {
        self.upper_bounds
            .strengthen(&row, self, proof)
            .unwrap_or(row)
    }

    /// Keeps crossed sides away from the LP solvers, which cannot express why they fail.
    fn add(&mut self, row: Row, proof: &mut Proof) -> Result<(), Halt> {
        let (Some(upper), Some(lower)) = (row.limit(Side::Upper), row.limit(Side::Lower)) else {
            self.rows.push(Arc::new(row));
            return Ok(());
        };
        if !(&upper.exact + &lower.exact).is_negative() {
            self.rows.push(Arc::new(row));
            return Ok(());
        }
        let absurd = proof.clash(upper.step, lower.step);
        let indicator = row.indicator().ok_or(Halt::Refuted(Refuted(absurd)))?;
        let otherwise = proof.assume(!indicator);
        let rule = proof.cases(indicator, absurd, otherwise);
        let step = proof.derive_bound(!indicator, rule);
        self.tighten(!indicator, step, proof)
    }

    /// Declares the bounds on integers that an engine has inferred at its root.
    pub fn adopt_bounds(&mut self, engine: &mut Engine) -> Result<(), Halt> {
        assert_eq!(engine.level(), 0);
        for (signed_var, &declared) in self.float_bounds().enumerate() {
            if self.integer[signed_var.var()] && engine.lower(signed_var) > declared {
                let step = engine.justify_lower(signed_var);
                self.tighten(
                    Bound::at_least(signed_var, engine.lower(signed_var)),
                    step,
                    engine.proof(),
                )?;
            }
        }
        Ok(())
    }

    /// Declares a bound that `step` proves.
    pub(crate) fn tighten(
        &mut self,
        bound: Bound,
        step: Step,
        proof: &mut Proof,
    ) -> Result<(), Halt> {
        let exact = Rational::from_f64(bound.value).expect("inferred bounds are finite");
        if let Some(opposite) = self
            .declared(-bound.signed_var)
            .filter(|opposite| (&opposite.exact + &exact).is_positive())
        {
            return Err(Halt::Refuted(Refuted(proof.clash(opposite.step, step))));
        }
        if self
            .declared(bound.signed_var)
            .is_none_or(|declared| declared.exact < exact)
        {
            self.declared[bound.signed_var] = Some(Declared { exact, step });
        }
        Ok(())
    }

    pub fn save(&self) -> saved::Ground {
        let declared = self
            .declared
            .iter()
            .map(|it| it.as_ref().map(|it| (it.exact.clone(), it.step.0)))
            .collect();
        saved::Ground {
            declared,
            rows: self.rows.iter().map(|row| row.save()).collect(),
            ordering: self.ordering,
            root: None,
        }
    }

    /// What probing found for cuts is done without, and variable upper bounds wait for
    /// [`Self::restore_upper_bounds`].
    pub fn restore(saved: &saved::Ground, source: &Verifier) -> Self {
        let integer = integrality(source.model);
        let declared = saved.declared.iter().cloned();
        Self {
            declared: declared
                .map(|it| {
                    it.map(|(exact, step)| Declared {
                        exact,
                        step: Step(step),
                    })
                })
                .collect(),
            rows: saved
                .rows
                .iter()
                .map(|row| Arc::new(Row::restore(row, &integer)))
                .collect(),
            delta: delta(source.model),
            ordering: saved.ordering,
            implications: Implications::default(),
            upper_bounds: Arc::default(),
            integer,
        }
    }

    /// Finds the variable upper bounds again in the model. Stored rows have had their use of them,
    /// so they only strengthen the theories' lemmas to come.
    pub fn restore_upper_bounds(&mut self, source: &Verifier, proof: &mut Proof) {
        if source.theories.is_empty() {
            return;
        }
        if let Ok(fresh) = Self::new(source, proof) {
            self.upper_bounds = Arc::new(VariableUpperBounds::new(&fresh, source.goal, proof));
        }
    }

    pub fn add_order(&mut self, order: &Order, proof: &mut Proof) {
        let rows = Row::from_order(order, &self.integer, proof);
        self.ordering = rows.len();
        self.rows.extend(rows.into_iter().map(Arc::new));
    }

    /// The steps for [`Self::to_model`] with the declared bounds.
    pub fn steps(&self) -> Steps {
        let step = |signed_var| {
            self.declared(signed_var)
                .map_or_else(Step::default, |declared| declared.step)
        };
        let bounds =
            |var: Var| Side::BOTH.map(|side| step(SignedVar::of(var, side == Side::Upper)));
        Steps {
            bounds: self.vars().map(bounds).collect(),
            rows: self.rows[..self.rows.len() - self.ordering]
                .iter()
                .map(|row| row.steps())
                .collect(),
        }
    }

    /// With these bounds for the integers, and without an objective. The order of symmetric
    /// variables is left out.
    pub fn to_model(&self, bounds: &IndexVec<SignedVar, f64>) -> Model {
        let mut model = self.variables(bounds);
        for row in self.rows[..self.rows.len() - self.ordering].iter() {
            model.add_row(row.to_model());
        }
        model
    }

    /// A model of the variables alone.
    pub fn variables(&self, bounds: &IndexVec<SignedVar, f64>) -> Model {
        let mut model = Model::default();
        for var in self.vars() {
            let [lower, upper] = [SignedVar::from(var), -SignedVar::from(var)].map(|signed_var| {
                Rational::from_f64(bounds[signed_var])
                    .filter(|_| self.integer[var])
                    .max(
                        self.declared(signed_var)
                            .map(|declared| declared.exact.clone()),
                    )
            });
            let kind = if self.integer[var] {
                VarKind::Integer
            } else {
                VarKind::Continuous
            };
            model.variables.push(Variable {
                kind,
                lower,
                upper: upper.map(|upper| -upper),
                name: None,
            });
        }
        model
    }

    pub fn vars(&self) -> impl DoubleEndedIterator<Item = Var> + ExactSizeIterator + Clone + use<> {
        self.integer.ids()
    }

    pub fn integers(&self) -> impl Iterator<Item = Var> + '_ {
        self.vars().filter(|&var| self.integer[var])
    }

    pub fn delta(&self) -> Option<Var> {
        self.delta
    }

    pub fn integer(&self) -> &IndexVec<Var, bool> {
        &self.integer
    }

    pub fn declared(&self, signed_var: SignedVar) -> Option<&Declared> {
        self.declared[signed_var].as_ref()
    }

    /// The declared lower bounds, rounded down.
    pub fn float_bounds(&self) -> IndexVec<SignedVar, f64> {
        let float = |declared: &Declared| {
            Some(declared.exact.to_f64_down().min(LARGEST_FLOAT)).filter(|&f| f >= -LARGEST_FLOAT)
        };
        self.declared
            .iter()
            .map(|declared| {
                declared
                    .as_ref()
                    .and_then(float)
                    .unwrap_or(f64::NEG_INFINITY)
            })
            .collect()
    }
}

impl Engine<'_> {
    /// The steps for [`Problem::to_model`] with the root's bounds.
    pub fn root_steps(&mut self) -> Steps {
        let problem = self.problem();
        let mut steps = problem.steps();
        for var in problem.integers() {
            for side in Side::BOTH {
                let signed_var = SignedVar::of(var, side == Side::Upper);
                let value = Rational::from_f64(self.root_bounds()[signed_var]);
                if value.as_ref() > problem.declared(signed_var).map(|declared| &declared.exact) {
                    steps.bounds[var.index()][side as usize] = self.justify_at_root(signed_var);
                }
            }
        }
        steps
    }
}

impl Declared {
    fn rounded(self, signed_var: SignedVar, proof: &mut Proof) -> Self {
        if self.exact.is_integer() {
            return self;
        }
        let exact = self.exact.ceil();
        let rule = Rule::Combine {
            parts: &[(self.step, UBig::ONE)],
            divisor: &Rational::ONE,
            round: true,
        };
        Self {
            step: proof.derive_row([(-signed_var, UBig::ONE)].into_iter(), &-&exact, rule),
            exact,
        }
    }
}
