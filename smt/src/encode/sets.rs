//! Finite sets, reduced to membership.
//!
//! Every operator is defined at every *named* element: those in the formula, and the witnesses of
//! sets that differ. Cardinality also needs the other members. They fall into *groups*, each with a
//! size and a membership in every set. With few sets there is a group for each Venn region.
//! Otherwise the memberships are unknowns too, and the number of groups is the bound of Kuncak and
//! Rinard (2007): the largest `n` with `2ⁿ ≤ (n + 1)ᵈ`, for `d` sizes.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Encoder;
use crate::sort::{Kind, Sort};
use crate::term::{Node, Op, Term};

const MAX_IN_REGIONS: usize = 8;
/// Images and preimages are elements too, so there are only this many generations of them.
const GENERATIONS: u32 = 2;

/// Its size, and whether a set has it.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    pub size: Term,
    pub is_inside: Term,
}

#[derive(Default)]
pub struct Sets {
    sets: IndexSet<Term, FxBuildHasher>,
    /// With their generations.
    elements: IndexMap<Term, u32, FxBuildHasher>,
    counts: Vec<Term>,
    defined: FxHashSet<(Term, Term)>,
}

impl Sets {
    pub fn is_empty(&self) -> bool {
        self.sets.is_empty()
    }

    pub fn add_element(&mut self, element: Term, generation: u32) {
        self.elements.entry(element).or_insert(generation);
    }
}

impl Encoder<'_> {
    pub(super) fn note_set(&mut self, term: Term) {
        let Node {
            op,
            arguments,
            sort,
        } = &self.terms[term];
        self.sets
            .sets
            .extend(matches!(self.terms.sorts[*sort], Kind::Set(_)).then_some(term));
        match op {
            Op::Member | Op::Singleton => self.sets.add_element(arguments[arguments.len() - 1], 0),
            Op::Range => arguments
                .iter()
                .for_each(|&end| self.sets.add_element(end, 0)),
            Op::Cardinality => self.sets.counts.push(term),
            _ => {}
        }
    }

    pub(super) fn complete_sets(&mut self) -> Option<()> {
        loop {
            let elements: Vec<_> = self
                .sets
                .elements
                .iter()
                .map(|(&element, &generation)| (element, generation))
                .collect();
            for (set, (element, generation)) in self
                .sets
                .sets
                .clone()
                .into_iter()
                .flat_map(|set| elements.iter().map(move |&it| (set, it)))
            {
                self.define_at(set, element, generation);
            }
            if self.axioms.is_empty() {
                break;
            }
            self.saturate()?;
        }
        for sets in self.components() {
            self.count(&sets);
        }
        self.saturate()?;
        // A candidate is asked about every group, also where no axiom kept its terms.
        let groups = self
            .sets
            .sets
            .iter()
            .filter_map(|set| self.made.groups.get(set))
            .flatten();
        self.visit(
            &groups
                .flat_map(|group| [group.size, group.is_inside])
                .collect::<Vec<_>>(),
        )
    }

    fn define_at(&mut self, set: Term, element: Term, generation: u32) {
        let Node { op, arguments, .. } = self.terms[set].clone();
        let terms = &mut *self.terms;
        let fits = |set: Term, terms: &crate::term::Terms| {
            terms
                .entry_sorts(set)
                .is_some_and(|sorts| sorts.0 == terms[element].sort)
        };
        if !self.sets.defined.insert((set, element)) {
            return;
        }
        if let (Op::Map(variable, body), true) = (&op, generation < GENERATIONS) {
            if fits(arguments[0], terms) {
                let image = terms.substitute(*body, &[(*variable, element)]);
                let cause = terms.read(arguments[0], element);
                let effect = terms.read(set, image);
                self.axioms.push(terms.implies(&[cause], effect));
                self.sets.add_element(image, generation + 1);
            }
            if fits(set, terms) {
                let source = terms.make(Op::Preimage, &[set, element], terms[*variable].sort);
                let image = terms.substitute(*body, &[(*variable, source)]);
                let cause = terms.read(set, element);
                let effects = [
                    terms.read(arguments[0], source),
                    terms.equal(image, element),
                ];
                self.axioms
                    .extend(effects.map(|effect| terms.implies(&[cause], effect)));
                self.sets.add_element(source, generation + 1);
            }
        }
        if !fits(set, terms) {
            return;
        }
        let member = terms.read(set, element);
        let meaning = match (op, &arguments[..]) {
            (Op::Singleton, &[only]) => terms.equal(only, element),
            (Op::Range, &[low, high]) => {
                let ends =
                    [[low, element], [element, high]].map(|pair| terms.formula(Op::AtMost, &pair));
                terms.formula(Op::And, &ends)
            }
            (Op::Filter(variable, body), &[inner]) => {
                let tests = [
                    terms.read(inner, element),
                    terms.substitute(body, &[(variable, element)]),
                ];
                terms.formula(Op::And, &tests)
            }
            _ => self
                .combine(set, |terms, part| terms.read(part, element))
                .unwrap_or(member),
        };
        self.axioms.push(self.terms.equal(member, meaning));
    }

    /// Whether the set has something, from whether its operands do. `None` unless it is a Boolean
    /// combination.
    fn combine(
        &mut self,
        set: Term,
        mut has: impl FnMut(&mut crate::term::Terms, Term) -> Term,
    ) -> Option<Term> {
        let Node { op, arguments, .. } = self.terms[set].clone();
        let terms = &mut *self.terms;
        let (op, parts) = match (op, &arguments[..]) {
            (Op::Empty, _) => (Op::Or, Vec::new()),
            (Op::Union, &[a, b]) => (Op::Or, vec![has(terms, a), has(terms, b)]),
            (Op::Intersection, &[a, b]) => (Op::And, vec![has(terms, a), has(terms, b)]),
            (Op::Difference, &[a, b]) => (
                Op::And,
                [has(terms, a), has(terms, b)]
                    .into_iter()
                    .zip([false, true])
                    .map(|(it, not)| if not { terms.not(it) } else { it })
                    .collect(),
            ),
            (Op::Ite, &[condition, a, b]) => {
                (Op::Ite, vec![condition, has(terms, a), has(terms, b)])
            }
            _ => return None,
        };
        Some(terms.formula(op, &parts))
    }

    /// The sets that are counted, with all that operators and equations link them to, arguments
    /// first.
    fn components(&self) -> Vec<Vec<Term>> {
        let (sets, mut neighbours) = (&self.sets.sets, FxHashMap::<Term, Vec<Term>>::default());
        let operands = sets.iter().flat_map(|&set| {
            self.terms[set]
                .arguments
                .iter()
                .map(move |&part| [set, part])
        });
        for [a, b] in operands.chain(self.made.equations.keys().copied()) {
            if sets.contains(&a) && self.terms[a].sort == self.terms[b].sort {
                for (from, to) in [(a, b), (b, a)] {
                    neighbours.entry(from).or_default().push(to);
                }
            }
        }
        let mut seen = FxHashSet::default();
        let mut components = Vec::new();
        for &count in &self.sets.counts {
            let mut open = vec![self.terms[count].arguments[0]];
            let mut component = Vec::new();
            while let Some(set) = open.pop() {
                if seen.insert(set) {
                    component.push(set);
                    open.extend(neighbours.get(&set).into_iter().flatten());
                }
            }
            component.sort_unstable();
            components.extend((!component.is_empty()).then_some(component));
        }
        components
    }

    fn count(&mut self, sets: &[Term]) {
        let is_combined = |op: &Op| {
            matches!(
                op,
                Op::Empty | Op::Singleton | Op::Union | Op::Intersection | Op::Difference | Op::Ite
            )
        };
        let bases: Vec<_> = sets
            .iter()
            .copied()
            .filter(|&set| !is_combined(&self.terms[set].op))
            .collect();
        let is_counted = |set: &Term| {
            self.sets
                .counts
                .iter()
                .any(|&it| self.terms[it].arguments[0] == *set)
                || self.terms[*set].op == Op::Range
        };
        let counted: Vec<_> = sets.iter().copied().filter(is_counted).collect();
        let sparse = (1..)
            .find(|&groups| {
                groups as f64 > (counted.len() + 1) as f64 * (groups as f64 + 1.0).log2()
            })
            .unwrap_or(usize::MAX);
        let in_regions = bases.len() <= MAX_IN_REGIONS;
        let zero = self.terms.integer(0);
        for group in 1..if in_regions {
            1 << bases.len()
        } else {
            sparse + 1
        } {
            let size = self.terms.make(Op::Auxiliary(group), &sets[..1], Sort::INT);
            let mut inside = FxHashMap::default();
            self.axioms
                .push(self.terms.formula(Op::AtMost, &[zero, size]));
            let is_empty = self.terms.formula(Op::AtMost, &[size, zero]);
            for &set in sets {
                let is_inside = match bases.binary_search(&set) {
                    Ok(base) if in_regions => {
                        self.terms.formula(Op::Bool(group >> base & 1 == 1), &[])
                    }
                    Ok(_) => self.terms.formula(Op::Auxiliary(group), &[set]),
                    Err(_) => self
                        .combine(set, |_, part| inside[&part])
                        .unwrap_or_else(|| self.terms.formula(Op::Bool(false), &[])),
                };
                if let Op::Filter(..) = self.terms[set].op {
                    let cases = [
                        is_empty,
                        self.terms.not(is_inside),
                        inside[&self.terms[set].arguments[0]],
                    ];
                    self.axioms.push(self.terms.formula(Op::Or, &cases));
                }
                inside.insert(set, is_inside);
                self.made
                    .groups
                    .entry(set)
                    .or_default()
                    .push(Group { size, is_inside });
            }
            for [a, b] in self
                .made
                .equations
                .keys()
                .copied()
                .filter(|sides| inside.contains_key(&sides[0]))
            {
                let same = self.terms.equal(a, b);
                let agree = self.terms.equal(inside[&a], inside[&b]);
                let cases = [is_empty, self.terms.not(same), agree];
                self.axioms.push(self.terms.formula(Op::Or, &cases));
            }
        }
        self.add_sizes(sets[0], &counted);
    }

    /// Of elements that are equal, only the first is counted.
    fn add_sizes(&mut self, first: Term, counted: &[Term]) {
        let Some((sort, _)) = self.terms.entry_sorts(first) else {
            return;
        };
        let elements: Vec<_> = self
            .sets
            .elements
            .keys()
            .copied()
            .filter(|&element| self.terms[element].sort == sort)
            .collect();
        let terms = &mut *self.terms;
        let mut firsts = Vec::new();
        for (at, &element) in elements.iter().enumerate() {
            let twins: Vec<_> = elements[..at]
                .iter()
                .map(|&earlier| terms.equal(earlier, element))
                .collect();
            let is_repeated = terms.formula(Op::Or, &twins);
            firsts.push(terms.not(is_repeated));
        }
        let one = terms.integer(1);
        let groups = |set: Term| self.made.groups.get(&set).into_iter().flatten();
        if let Some(values) = terms
            .sorts
            .count(sort)
            .and_then(|count| u64::try_from(count).ok())
        {
            let parts: Vec<_> = firsts
                .iter()
                .map(|&it| terms.count_if(it, one))
                .chain(groups(first).map(|group| group.size))
                .collect();
            let sides = [
                terms.make(Op::Add, &parts, Sort::INT),
                terms.integer(values),
            ];
            self.axioms.push(terms.formula(Op::AtMost, &sides));
        }
        for &set in counted {
            let mut parts: Vec<_> = groups(set)
                .map(|group| terms.count_if(group.is_inside, group.size))
                .collect();
            for (&element, &is_first) in elements.iter().zip(&firsts) {
                let tests = [is_first, terms.read(set, element)];
                let counts = terms.formula(Op::And, &tests);
                parts.push(terms.count_if(counts, one));
            }
            let total = terms.make(Op::Add, &parts, Sort::INT);
            let size = terms.make(Op::Cardinality, &[set], Sort::INT);
            self.axioms.push(terms.equal(size, total));
            match (terms[set].op.clone(), &terms[set].arguments.clone()[..]) {
                (Op::Range, &[low, high]) => {
                    let parts = [
                        high,
                        terms.fold(Op::Scale((-1).into()), &[low], Sort::INT),
                        one,
                    ];
                    let span = terms.fold(Op::Add, &parts, Sort::INT);
                    let is_filled = terms.formula(Op::AtMost, &[low, high]);
                    let length = terms.count_if(is_filled, span);
                    self.axioms.push(terms.equal(size, length));
                }
                (Op::Map(..), &[inner])
                    if self
                        .sets
                        .counts
                        .iter()
                        .any(|&it| terms[it].arguments[0] == inner) =>
                {
                    let most = terms.make(Op::Cardinality, &[inner], Sort::INT);
                    self.axioms.push(terms.formula(Op::AtMost, &[size, most]));
                }
                _ => {}
            }
        }
    }
}
