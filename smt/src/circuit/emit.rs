//! From a circuit and its required bits to a solver's model. The circuit may grow, and more bits
//! be required, between one emitter and the next.
//!
//! A gate's variable is tied to its meaning only in the direction that is needed (Plaisted and
//! Greenbaum). So a comparison that does not have to hold puts no row in force. A comparison is an
//! indicator row, never a big-M, and a strict one has the model's delta.

use longeron_model::{Index, IndexVec, Linear, Lit, Rational, Row, VarId, VarKind, Variable};
use longeron_solver::Solver;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bit, Circuit, Gate, count, difference, single, sum};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Relation {
    AtMost,
    Less,
    Equal,
}

/// What has been written so far.
#[derive(Default)]
pub struct Emitted {
    pub solver: Solver,
    /// By gate.
    pub vars: IndexVec<VarId, Option<VarId>>,
    /// By gate: whether it is tied as holding and as failing, and the bit that is required of it.
    is_tied: IndexVec<VarId, [bool; 2]>,
    required: IndexVec<VarId, Option<Bit>>,
    /// The pairs of comparisons of which the first is known to imply the second.
    ordered: FxHashSet<[VarId; 2]>,
}

pub struct Emitter<'a> {
    circuit: &'a Circuit,
    made: &'a mut Emitted,
    /// The bits that have been given out as literals, and are yet to be tied.
    open: Vec<Bit>,
}

impl<'a> Emitter<'a> {
    pub fn new(circuit: &'a Circuit, made: &'a mut Emitted) -> Self {
        made.vars.resize(circuit.len(), None);
        made.is_tied.resize(circuit.len(), [false; 2]);
        made.required.resize(circuit.len(), None);
        Self {
            circuit,
            made,
            open: Vec::new(),
        }
    }

    fn var(&mut self, gate: VarId) -> VarId {
        *self.made.vars[gate].get_or_insert_with(|| {
            let facts = &self.circuit.facts[gate];
            let is_true = gate == Bit::TRUE.gate();
            let [lower, upper] = facts.range.clone();
            let kind = if facts.is_integer {
                VarKind::Integer
            } else {
                VarKind::Continuous
            };
            self.made.solver.add_variable(Variable {
                kind,
                lower: if is_true { upper.clone() } else { lower },
                upper,
                name: None,
            })
        })
    }

    /// A literal that implies the bit.
    pub fn lit(&mut self, bit: Bit) -> Lit {
        if !std::mem::replace(
            &mut self.made.is_tied[bit.gate()][usize::from(bit.is_negated())],
            true,
        ) {
            self.open.push(bit);
        }
        Lit {
            var: self.var(bit.gate()),
            positive: !bit.is_negated(),
        }
    }

    /// A literal that has the bit's value.
    pub fn exact_lit(&mut self, bit: Bit) -> Lit {
        self.lit(!bit);
        self.lit(bit)
    }

    pub fn linear(&mut self, linear: &Linear) -> Linear {
        let terms = linear
            .terms
            .iter()
            .map(|(gate, value)| (self.exact_lit(Bit::of(*gate)).var, value.clone()));
        let mut linear = Linear {
            terms: terms.collect(),
            constant: linear.constant.clone(),
        };
        linear.normalise();
        linear
    }

    /// One of the bits holds, unless `excuse` does.
    fn clause(&mut self, bits: &[Bit], excuse: Option<Lit>) {
        let known = |bit: &Bit| self.made.required[bit.gate()].map(|required| required == *bit);
        if !bits.iter().any(|bit| known(bit) == Some(true)) {
            let open: Vec<_> = bits
                .iter()
                .copied()
                .filter(|bit| known(bit).is_none())
                .collect();
            let lits: Vec<_> = open
                .into_iter()
                .map(|bit| self.lit(bit))
                .chain(excuse)
                .collect();
            self.add_clause(&lits);
        }
    }

    fn add_clause(&mut self, lits: &[Lit]) {
        let lower = Some(Rational::from(
            1 - lits.iter().filter(|lit| !lit.positive).count() as i64,
        ));
        let terms = lits
            .iter()
            .map(|lit| (lit.var, Rational::from(if lit.positive { 1 } else { -1 })))
            .collect();
        self.made.solver.add_row(Row {
            terms,
            lower,
            upper: None,
            indicator: None,
            origin: None,
        });
    }

    /// `linear ≤ 0`, `< 0` or `= 0`, where the indicator holds.
    fn row(&mut self, linear: &Linear, relation: Relation, indicator: Option<Lit>) {
        let scaled = sum(&[(linear, linear.integer_scale())]);
        let (
            Linear {
                mut terms,
                constant,
            },
            is_whole,
        ) = (self.linear(&scaled), self.circuit.is_whole(&scaled.terms));
        let limit = if relation == Relation::Less && is_whole {
            (-constant).ceil() - Rational::ONE
        } else {
            -constant
        };
        if relation == Relation::Less && !is_whole {
            terms.push((self.made.solver.delta(), Rational::ONE));
        }
        self.made.solver.add_row(Row {
            terms,
            lower: (relation == Relation::Equal).then(|| limit.clone()),
            upper: Some(limit),
            indicator,
            origin: None,
        });
    }

    /// The operands of a conjunction, with those of the conjunctions that only it uses.
    fn conjuncts(&self, bits: &[Bit]) -> Vec<Bit> {
        let mut open = bits.to_vec();
        let mut found = Vec::new();
        while let Some(bit) = open.pop() {
            match self.circuit.gate(bit.gate()) {
                Gate::And(inner)
                    if !bit.is_negated() && self.circuit.facts[bit.gate()].uses <= 1 =>
                {
                    open.extend(inner)
                }
                _ => found.push(bit),
            }
        }
        found
    }

    /// What the bit means, where the indicator holds.
    fn tie(&mut self, bit: Bit, indicator: Option<Lit>) {
        let circuit = self.circuit;
        let excuse = indicator.map(|indicator| !indicator);
        let fails = bit.is_negated();
        match circuit.gate(bit.gate()) {
            Gate::True | Gate::Input(_) | Gate::Unknown(_) => {}
            Gate::And(bits) if fails => self.clause(
                &self
                    .conjuncts(bits)
                    .into_iter()
                    .map(|bit| !bit)
                    .collect::<Vec<_>>(),
                excuse,
            ),
            Gate::And(bits) => self
                .conjuncts(bits)
                .into_iter()
                .for_each(|bit| self.clause(&[bit], excuse)),
            &Gate::Xor([a, b]) => [[a, b.negated_if(fails)], [!a, b.negated_if(!fails)]]
                .iter()
                .for_each(|bits| self.clause(bits, excuse)),
            &Gate::Ite([condition, a, b]) => {
                for bits in [
                    [!condition, a.negated_if(fails)],
                    [condition, b.negated_if(fails)],
                ]
                .iter()
                {
                    self.clause(bits, excuse);
                }
            }
            Gate::AtMost(form, limit, is_strict) => {
                let side = Linear {
                    terms: circuit.forms[*form].clone(),
                    constant: -limit,
                };
                let side = if fails {
                    difference(&Linear::default(), &side)
                } else {
                    side
                };
                self.row(
                    &side,
                    if *is_strict != fails {
                        Relation::Less
                    } else {
                        Relation::AtMost
                    },
                    indicator,
                );
            }
            Gate::Choice(..) | Gate::Floor(_) if fails => {}
            Gate::Choice(condition, branches) => {
                for (case, branch) in [*condition, !*condition].into_iter().zip(&**branches) {
                    let indicator = self.exact_lit(case);
                    self.row(
                        &difference(&single(bit.gate()), branch),
                        Relation::Equal,
                        Some(indicator),
                    );
                }
            }
            Gate::Floor(linear) => {
                let excess = difference(&single(bit.gate()), linear);
                self.row(&excess, Relation::AtMost, None);
                self.row(
                    &sum(&[
                        (&excess, -Rational::ONE),
                        (&count(Bit::TRUE), -Rational::ONE),
                    ]),
                    Relation::Less,
                    None,
                );
            }
        }
    }

    /// One of these bits is required to fail. If the alternatives give some form different values,
    /// then exactly one holds, and each form that all of them fix is the sum of its values times
    /// the alternatives. That shows the relaxation what the indicator rows hide.
    fn add_domains(&mut self, denials: &[Bit]) {
        let circuit = self.circuit;
        let denials = self.conjuncts(denials);
        let cases = denials
            .iter()
            .map(|&bit| Some(circuit.fixed_forms(!bit)).filter(|forms| !forms.is_empty()));
        let Some(cases) = cases.collect::<Option<Vec<_>>>() else {
            return;
        };
        let values = |form: &usize| {
            Some((
                *form,
                cases
                    .iter()
                    .map(|case| case.get(form))
                    .collect::<Option<Vec<_>>>()?,
            ))
        };
        let domains: Vec<_> = cases[0].keys().filter_map(values).collect();
        if !domains
            .iter()
            .any(|(_, values)| values.iter().collect::<FxHashSet<_>>().len() == values.len())
        {
            return;
        }
        let counts: Vec<_> = denials.iter().map(|&bit| count(!bit)).collect();
        let totals = domains.into_iter().map(|(form, values)| {
            (
                Linear {
                    terms: circuit.forms[form].clone(),
                    ..Linear::default()
                },
                values.into_iter().cloned().collect(),
            )
        });
        for (total, values) in totals.chain([(count(Bit::TRUE), vec![Rational::ONE; counts.len()])])
        {
            let parts: Vec<_> = counts
                .iter()
                .zip(values)
                .chain([(&total, -Rational::ONE)])
                .collect();
            self.row(&sum(&parts), Relation::Equal, None);
        }
    }

    /// Once for each emitter, before all else.
    pub fn require(&mut self, bits: &[Bit]) {
        let mut open: Vec<_> = bits.iter().rev().copied().chain([Bit::TRUE]).collect();
        let mut facts = Vec::new();
        while let Some(bit) = open.pop() {
            match self.made.required[bit.gate()].replace(bit) {
                Some(known) if known == bit => continue,
                Some(_) => return self.add_clause(&[]),
                None => {}
            }
            // An earlier emitter has given it a variable, which does not know of this.
            if let Some(var) = self.made.vars[bit.gate()] {
                let positive = !bit.is_negated();
                self.add_clause(&[Lit { var, positive }]);
            }
            match self.circuit.gate(bit.gate()) {
                Gate::And(inner) if !bit.is_negated() => open.extend(inner.iter().rev()),
                _ => facts.push(bit),
            }
        }
        // One row for each form, so that its two sides share it.
        let mut ranges = FxHashMap::<usize, [Option<Rational>; 2]>::default();
        let mut forms = Vec::new();
        for bit in facts {
            match self.circuit.gate(bit.gate()) {
                Gate::AtMost(form, limit, is_strict)
                    if *is_strict == bit.is_negated()
                        || self.circuit.is_whole(&self.circuit.forms[*form]) =>
                {
                    let [lower, upper] = ranges.entry(*form).or_insert_with(|| {
                        forms.push(*form);
                        [None, None]
                    });
                    match bit.is_negated() {
                        true => *lower = lower.take().max(Some(limit + Rational::from(!is_strict))),
                        false => *upper = upper.take().into_iter().chain([limit.clone()]).min(),
                    }
                }
                // No clause names it, and a solution must still give its value.
                Gate::Input(_) => _ = self.exact_lit(bit),
                Gate::And(bits) => {
                    self.tie(bit, None);
                    self.add_domains(bits);
                }
                _ => self.tie(bit, None),
            }
        }
        for form in forms {
            let Linear { terms, .. } = self.linear(&Linear {
                terms: self.circuit.forms[form].clone(),
                ..Linear::default()
            });
            let [lower, upper] = ranges[&form].clone();
            if let [(var, _)] = terms[..] {
                self.made.solver.tighten(var, lower, upper);
            } else {
                self.made.solver.add_row(Row {
                    terms,
                    lower,
                    upper,
                    indicator: None,
                    origin: None,
                });
            }
        }
    }

    /// Ties every literal that was given out, and orders the comparisons of each form.
    pub fn finish(mut self) {
        let mut next = 0;
        while let Some(&bit) = self.open.get(next) {
            let indicator = Lit {
                var: self.var(bit.gate()),
                positive: !bit.is_negated(),
            };
            match self.made.required[bit.gate()] {
                Some(required) if required == bit => {}
                Some(_) => self.add_clause(&[!indicator]),
                None => self.tie(bit, Some(indicator)),
            }
            next += 1;
        }
        let comparison = |(gate, var): (VarId, &Option<VarId>)| match (self.circuit.gate(gate), var)
        {
            (Gate::AtMost(form, limit, is_strict), Some(var)) => {
                Some((*form, limit, !is_strict, *var))
            }
            _ => None,
        };
        let mut comparisons: Vec<_> = self.made.vars.enumerate().filter_map(comparison).collect();
        comparisons.sort_unstable();
        for pair in comparisons.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            let [stronger, weaker] = [pair[0].3, pair[1].3];
            if self.made.ordered.insert([stronger, weaker]) {
                self.add_clause(&[!Lit::from(stronger), weaker.into()]);
            }
        }
    }
}

impl Emitted {
    /// By variable, from values by gate.
    pub fn phases(&self, value: impl Fn(VarId) -> Option<bool>) -> Vec<f64> {
        let mut phases = vec![0.0; self.solver.model().variables.len()];
        for (gate, var) in self
            .vars
            .enumerate()
            .filter_map(|(gate, var)| Some((gate, (*var)?)))
        {
            // Without a hint, a gate that is tied in one direction begins where it asks nothing.
            phases[var.index()] = value(gate)
                .unwrap_or(self.is_tied[gate] == [false, true])
                .into();
        }
        phases
    }
}
