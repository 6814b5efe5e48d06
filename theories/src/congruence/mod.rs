//! Equality with uninterpreted functions. Each equation is a 0-1 variable, and [`graph`] deduces
//! some from others.

mod graph;

use longeron_kernel::theory::{
    Deduction, Domains, Effort, Lemma, Limit, Propagator, Theory, Verdict,
};
use longeron_model::{Congruence, Evidence, Index, IndexVec, Lit, Model, Rational, VarId, Witness};

use graph::{Consequence, Graph};

pub struct Functions<'a> {
    atom: &'a Congruence,
    /// With nothing assigned.
    graph: Graph<'a>,
    equations: IndexVec<VarId, Vec<u32>>,
}

/// By node, a number that equal nodes share. `None` if the values contradict each other.
pub fn classes(atom: &Congruence, values: &IndexVec<VarId, Rational>) -> Option<Vec<usize>> {
    let mut graph = Graph::new(atom);
    for (at, equation) in (0..).zip(&atom.equations) {
        graph.assign(at, equation.lit.holds(values));
    }
    (!graph.is_broken).then(|| graph.classes())
}

impl<'a> Functions<'a> {
    pub fn new(model: &'a Model) -> Self {
        let atom = &model.congruence;
        let mut equations = IndexVec::filled(model.variables.len(), Vec::new());
        for (at, equation) in (0..).zip(&atom.equations) {
            equations[equation.lit.var].push(at);
        }
        Self {
            atom,
            graph: Graph::new(atom),
            equations,
        }
    }
}

impl Theory for Functions<'_> {
    fn name(&self) -> &str {
        "functions"
    }

    fn own_variables(&self) -> &[VarId] {
        &[]
    }

    fn check(
        &self,
        values: &IndexVec<VarId, Rational>,
        _: Option<&Evidence>,
        _: Effort<'_>,
    ) -> Verdict {
        classes(self.atom, values).map_or(Verdict::Inconsistent, |_| {
            Verdict::Consistent(Evidence::Values)
        })
    }

    fn witness(&self, _: u32) -> Witness {
        Witness::Congruence
    }

    fn propagator(&self) -> Option<Box<dyn Propagator + '_>> {
        Some(Box::new(Closure {
            theory: self,
            graph: self.graph.clone(),
            marks: Vec::new(),
            has_begun: false,
        }))
    }
}

struct Closure<'a> {
    theory: &'a Functions<'a>,
    graph: Graph<'a>,
    /// Where each level above the root begins in the graph's changes.
    marks: Vec<usize>,
    has_begun: bool,
}

fn truth(lit: Lit, domains: &dyn Domains) -> Option<bool> {
    let lower = domains.lower(lit.var);
    (lower == domains.upper(lit.var)).then_some((lower > 0.0) == lit.positive)
}

impl Closure<'_> {
    fn limit(&self, equation: u32, holds: bool) -> Limit {
        let lit = self.theory.atom.equations[equation as usize].lit;
        if holds == lit.positive {
            Limit::at_least(lit.var, 1)
        } else {
            Limit::at_most(lit.var, 0)
        }
    }

    fn read(&mut self, equation: u32, domains: &dyn Domains) {
        let lit = self.theory.atom.equations[equation as usize].lit;
        if let Some(holds) = truth(lit, domains) {
            self.graph.assign(equation, holds);
        }
    }
}

impl Propagator for Closure<'_> {
    fn propagate(&mut self, domains: &dyn Domains, changed: &[VarId], _: &mut Vec<Lemma>) {
        self.marks.resize(domains.level(), self.graph.mark());
        let theory = self.theory;
        for &var in changed {
            for &equation in &theory.equations[var] {
                self.read(equation, domains);
            }
        }
    }

    fn backtrack(&mut self, level: usize) {
        if let Some(&mark) = self.marks.get(level) {
            self.graph.undo(mark);
            self.marks.truncate(level);
        }
    }

    fn deduce(&mut self, domains: &dyn Domains, deduction: &mut Deduction) -> bool {
        let equations = &self.theory.atom.equations;
        if !std::mem::replace(&mut self.has_begun, true) {
            for equation in 0..equations.len() as u32 {
                self.read(equation, domains);
            }
        }
        while let Some(Consequence {
            equation,
            equal,
            because,
        }) = self.graph.consequences.pop()
        {
            match equation
                .map(|(at, holds)| (at, holds, truth(equations[at as usize].lit, domains)))
            {
                Some((_, holds, Some(known))) if known == holds => continue,
                Some((at, _, Some(known))) => deduction.causes.push(self.limit(at, known)),
                Some((at, holds, None)) => deduction.implied.push(self.limit(at, holds)),
                None => {}
            }
            let mut causes = Vec::from_iter(because);
            self.graph.explain(equal, |cause| causes.push(cause));
            deduction.causes.extend(
                causes
                    .into_iter()
                    .map(|at| self.limit(at, self.graph.truths[at as usize] == Some(true))),
            );
            return true;
        }
        false
    }

    /// Only for a point that breaks the atom, which propagation refutes once its equations are
    /// decided.
    fn branch(&mut self, domains: &dyn Domains, point: Option<&[f64]>) -> Option<Limit> {
        let point = point?;
        let equations = &self.theory.atom.equations;
        let holds = |lit: Lit| (point[lit.var.index()] > 0.5) == lit.positive;
        let mark = self.graph.mark();
        let culprit = (0..)
            .zip(equations)
            .filter(|(_, it)| truth(it.lit, domains).is_none())
            .find(|(at, it)| {
                self.graph.assign(*at, holds(it.lit));
                self.graph.is_broken
            });
        self.graph.undo(mark);
        culprit.map(|(at, equation)| self.limit(at, holds(equation.lit)))
    }

    fn take_work(&mut self) -> u64 {
        const WORK_PER_ACCESS: u64 = 4;
        WORK_PER_ACCESS * std::mem::take(&mut self.graph.accesses)
    }
}
