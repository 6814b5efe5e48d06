//! Whether a stored state has a shape that the search can take. Its facts are not proved again: a
//! checksum guards them against damage, and a certificate against all else.

use super::{
    Bound, Frontier, Ground, Knowledge, Postsolve, Presolved, Program, Row, State, Terms, Undo,
};

fn all_below(terms: &Terms, end: usize) -> bool {
    terms
        .iter()
        .all(|(index, value)| (*index as usize) < end && !value.is_zero())
}

fn is_bound(&(signed_var, value): &Bound, vars: usize) -> bool {
    (signed_var as usize) / 2 < vars && value.unsigned_abs() <= 1 << 52
}

impl State {
    pub fn is_coherent(&self) -> bool {
        let vars = self
            .presolved
            .as_ref()
            .map_or(self.vars, |presolved| presolved.program.variables.len());
        (0.0..1e12).contains(&self.seconds)
            && self.counts.iter().all(|&count| count < 1 << 62)
            && self
                .presolved
                .iter()
                .all(|presolved| presolved.is_coherent(self.vars))
            && self.search.iter().all(|search| {
                search.ground.is_coherent(vars)
                    && search.knowledge.is_coherent(vars)
                    && search.frontier.is_coherent(vars)
            })
    }
}

impl Presolved {
    fn is_coherent(&self, vars: usize) -> bool {
        let mut most = vars;
        self.program.is_coherent()
            && self
                .chain
                .first()
                .is_some_and(|first| first.fixed.len() == vars)
            && self.best.iter().all(|best| best.len() == vars)
            && self.chain.iter().all(|step| {
                step.is_coherent()
                    && step.fixed.len() >= std::mem::replace(&mut most, step.kept.len())
            })
            && self.program.variables.len() >= most
            && self.known.iter().all(|known| known.1.len() >= most)
    }
}

impl Program {
    fn is_coherent(&self) -> bool {
        let vars = self.variables.len();
        all_below(&self.costs, vars)
            && self.rows.iter().all(|row| {
                all_below(&row.terms, vars) && row.indicator.iter().all(|it| (it.0 as usize) < vars)
            })
    }
}

impl Postsolve {
    fn is_coherent(&self) -> bool {
        let is_var = |&var: &u32| (var as usize) < self.fixed.len();
        self.kept.iter().all(is_var)
            && self.undo.iter().all(|undo| match undo {
                Undo::Solve { var, terms, .. } => {
                    all_below(terms, self.fixed.len()) && terms.iter().any(|term| term.0 == *var)
                }
                Undo::Split { kept, gone, .. } => is_var(kept) && is_var(gone),
            })
    }
}

impl Row {
    fn is_coherent(&self, vars: usize) -> bool {
        all_below(&self.terms, 2 * vars)
            && self
                .terms
                .iter()
                .all(|term| term.1.is_positive() && term.1.is_integer())
            && self
                .indicator
                .iter()
                .all(|indicator| is_bound(indicator, vars))
    }
}

impl Ground {
    fn is_coherent(&self, vars: usize) -> bool {
        self.declared.len() / 2 == vars
            && self.declared.len().is_multiple_of(2)
            && self.ordering <= self.rows.len()
            && self
                .rows
                .iter()
                .chain(self.root.iter().flat_map(|root| &root.0))
                .all(|row| row.is_coherent(vars))
            && self.root.iter().all(|root| root.1.len() == vars)
    }
}

impl Knowledge {
    fn is_coherent(&self, vars: usize) -> bool {
        self.lemmas
            .iter()
            .chain(&self.cuts)
            .all(|row| row.is_coherent(vars))
            && self
                .nogoods
                .iter()
                .flat_map(|nogood| &nogood.members)
                .all(|member| is_bound(member, vars))
            && self
                .pseudocosts
                .iter()
                .all(|&(signed_var, gain, _)| (signed_var as usize) / 2 < vars && gain.is_finite())
    }
}

impl Frontier {
    fn is_coherent(&self, vars: usize) -> bool {
        let is_placed = |(at, node): (usize, &super::Node)| match &node.parent {
            Some((parent, decision)) => (*parent as usize) < at && is_bound(decision, vars),
            None => at == 0,
        };
        !self.nodes.is_empty()
            && self.nodes.iter().enumerate().all(is_placed)
            && self
                .leaves
                .iter()
                .all(|leaf| (leaf.node as usize) < self.nodes.len() && !leaf.dual_bound.0.is_nan())
            && self
                .leaves
                .iter()
                .filter_map(|leaf| leaf.basis)
                .all(|basis| (basis as usize) < self.bases.len())
            && self
                .bases
                .iter()
                .flat_map(|basis| &basis[2])
                .all(|&(row, _)| (row as usize) < self.rows.len())
            && self.rows.iter().all(|row| row.is_coherent(vars))
    }
}
