//! Arrays by lemmas on demand (Brummayer and Biere, 2009).
//!
//! Stores link classes of arrays. Each read spreads along the stores that write elsewhere, in both
//! directions. If no two reads of one index meet with different elements, the reads that reach a
//! class are its entries. If two do, every store between them gets its axiom for that index.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::{Candidate, Class};
use crate::lemma::Lemma;
use crate::sort::Sort;
use crate::term::{Op, Term};
use crate::value::Value;

/// A read that has reached a class.
#[derive(Clone, Copy)]
struct Arrival {
    read: Term,
    /// The array in this class by which it came, and the store and the class that it came from.
    array: Term,
    from: Option<(Term, Class)>,
}

impl Candidate<'_> {
    pub(super) fn fill_arrays(&mut self, sort: Sort, index: Sort, element: Sort) -> Option<()> {
        let arrays = self.of_sort(sort);
        let mut links = FxHashMap::<Class, Vec<_>>::default();
        let mut constants = FxHashMap::default();
        for &array in &arrays {
            match (
                self.terms[array].op.clone(),
                &self.terms[array].arguments.clone()[..],
            ) {
                (Op::Store, &[inner, written, _]) => {
                    let written = self.value(written)?;
                    for (from, to) in [(array, inner), (inner, array)] {
                        links.entry(self.class(from)).or_default().push((
                            array,
                            written.clone(),
                            to,
                        ));
                    }
                }
                (Op::ConstantArray, &[everywhere]) => {
                    _ = constants.insert(self.class(array), (array, everywhere))
                }
                _ => {}
            }
        }
        let mut entries = FxHashMap::<Class, BTreeMap<Value, Arrival>>::default();
        for &read in &self.encoding.applications {
            let (Op::Select, &[array, place]) =
                (&self.terms[read].op, &self.terms[read].arguments[..])
            else {
                continue;
            };
            let Some(at) = (self.terms[array].sort == sort).then(|| self.value(place)) else {
                continue;
            };
            let at = at?;
            let mut open = std::collections::VecDeque::from([Arrival {
                read,
                array,
                from: None,
            }]);
            while let Some(arrival) = open.pop_front() {
                let class = self.class(arrival.array);
                let path = |entries: &FxHashMap<Class, BTreeMap<Value, Arrival>>,
                            last: Arrival|
                 -> Vec<_> {
                    let steps =
                        std::iter::successors(last.from, |(_, class)| entries[class][&at].from);
                    steps.map(|(store, _)| store).collect()
                };
                if let Some(&earlier) = entries.get(&class).and_then(|known| known.get(&at)) {
                    if earlier.read != read && self.value(earlier.read)? != self.value(read)? {
                        let [own, other] =
                            [arrival, earlier].map(|it| self.follow(it, &path(&entries, it)));
                        self.lemmas
                            .insert(Lemma::Congruence(own.min(other), own.max(other)));
                    }
                    continue;
                }
                entries
                    .entry(class)
                    .or_default()
                    .insert(at.clone(), arrival);
                if let Some(&(constant, everywhere)) = constants.get(&class)
                    && self.value(everywhere)? != self.value(read)?
                {
                    let own = self.follow(arrival, &path(&entries, arrival));
                    let other = self.terms.read(constant, place);
                    self.lemmas
                        .extend([Lemma::Read(constant, place), Lemma::Congruence(own, other)]);
                }
                let onward = links
                    .get(&class)
                    .into_iter()
                    .flatten()
                    .filter(|link| link.1 != at);
                open.extend(onward.map(|&(store, _, array)| Arrival {
                    read,
                    array,
                    from: Some((store, class)),
                }));
            }
        }
        // A constant array gives its background to all that stores link it to.
        let mut backgrounds = FxHashMap::default();
        let mut sources: Vec<_> = constants
            .iter()
            .map(|(&class, it)| (class, it.0, it.1))
            .collect();
        sources.sort_unstable();
        for (class, constant, everywhere) in sources {
            let value = self.value(everywhere)?;
            let mut open = vec![class];
            if backgrounds.get(&class).is_some_and(|known| *known != value) {
                self.read_everywhere(constant, index);
            }
            while let Some(class) = open.pop() {
                if let Entry::Vacant(entry) = backgrounds.entry(class) {
                    entry.insert(value.clone());
                    open.extend(
                        links
                            .get(&class)
                            .into_iter()
                            .flatten()
                            .map(|link| self.class(link.2)),
                    );
                }
            }
        }
        let any = Value::any(element, &mut self.terms.sorts)?;
        for class in arrays
            .into_iter()
            .map(|array| self.class(array))
            .collect::<std::collections::BTreeSet<_>>()
        {
            let own = entries
                .remove(&class)
                .unwrap_or_default()
                .into_iter()
                .map(|(at, arrival)| Some((at, self.value(arrival.read)?)));
            let own = own.collect::<Option<_>>()?;
            let background = backgrounds.get(&class).unwrap_or(&any).clone();
            self.values.insert(
                class,
                Value::array(index, background, own, &mut self.terms.sorts),
            );
        }
        Some(())
    }

    /// Adds the axioms of the stores that a read has passed, and returns the read of the array at
    /// which it arrived.
    fn follow(&mut self, arrival: Arrival, stores: &[Term]) -> Term {
        let place = self.terms[arrival.read].arguments[1];
        self.lemmas
            .extend(stores.iter().map(|&store| Lemma::Read(store, place)));
        self.terms.read(arrival.array, place)
    }

    /// Stores can turn one constant array into another only over few indices, so those are all
    /// read.
    fn read_everywhere(&mut self, constant: Term, index: Sort) {
        const MAX_INDICES: u128 = 256;
        let count = self
            .terms
            .sorts
            .count(index)
            .map_or(0, |count| count.min(MAX_INDICES));
        let places: Vec<_> = (0..count)
            .filter_map(|at| Value::nth(index, at, &mut self.terms.sorts))
            .collect();
        let places: Vec<_> = places
            .iter()
            .filter_map(|place| self.literal(place, index))
            .collect();
        self.lemmas
            .extend(places.into_iter().map(|place| Lemma::Read(constant, place)));
    }
}
