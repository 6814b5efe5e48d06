//! Values of sets: the named elements that are members, and fresh ones for each group.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Candidate;
use crate::evaluate::LARGEST_SET;
use crate::lemma::Lemma;
use crate::sort::Sort;
use crate::term::{Op, Term};
use crate::value::Value;

/// Each new element brings an equation with every other.
const MAX_NAMED_AT_ONCE: usize = 100;

impl Candidate<'_> {
    pub(super) fn fill_sets(&mut self, sort: Sort, element: Sort) -> Option<()> {
        let mut named = BTreeSet::new();
        let mut members = FxHashMap::<_, BTreeSet<_>>::default();
        for &test in &self.encoding.applications {
            if let (Op::Member, &[set, member]) =
                (&self.terms[test].op, &self.terms[test].arguments[..])
                && self.terms[set].sort == sort
            {
                let value = self.value(member)?;
                let is_member = self.value(test)? == Value::Bool(true);
                members
                    .entry(self.class(set))
                    .or_default()
                    .extend(is_member.then(|| value.clone()));
                named.insert(value);
            }
        }
        // Sets that are not linked may share their unnamed members, as a finite sort may need them
        // to.
        let mut unnamed = Vec::new();
        let mut next = 0;
        let mut firsts = FxHashMap::default();
        for set in self.of_sort(sort) {
            let mut own = members.get(&self.class(set)).cloned().unwrap_or_default();
            let mut used = 0;
            for group in self.encoding.groups.get(&set).into_iter().flatten() {
                let Value::Number(size) = self.value(group.size)? else {
                    return None;
                };
                let end = used
                    + size
                        .to_i64()
                        .filter(|size| (0..LARGEST_SET).contains(size))?
                        as usize;
                while unnamed.len() < end {
                    unnamed.extend(
                        Some(Value::nth(element, next, &mut self.terms.sorts)?)
                            .filter(|value| !named.contains(value)),
                    );
                    next += 1;
                }
                let is_inside = self.value(group.is_inside)? == Value::Bool(true);
                if is_inside {
                    own.extend(unnamed[used..end].iter().cloned());
                }
                used = end;
            }
            let own = Value::Set(Rc::new(own));
            let first = *firsts.entry(self.class(set)).or_insert(set);
            if *self
                .values
                .entry(self.class(set))
                .or_insert_with(|| own.clone())
                != own
            {
                self.lemmas.insert(Lemma::Compare(first, set));
            }
        }
        Some(())
    }

    /// For a range, filter or map that is wrong about these elements. What they may have come from
    /// is named too.
    pub(super) fn name_elements<'v>(
        &mut self,
        set: Term,
        wrong: impl Iterator<Item = &'v Value>,
        arguments: &[Value],
    ) {
        let mut places = wrong.map(|value| (value, set)).collect::<Vec<_>>();
        let inner = self.terms[set].arguments[0];
        if let (Op::Map(..), [Value::Set(sources)], false) =
            (&self.terms[set].op, arguments, places.is_empty())
        {
            places.truncate(MAX_NAMED_AT_ONCE / 2);
            places.extend(sources.iter().map(|value| (value, inner)));
        }
        for (value, set) in places.into_iter().take(MAX_NAMED_AT_ONCE) {
            let Some((sort, _)) = self.terms.entry_sorts(set) else {
                continue;
            };
            let unknown = self.terms.make(Op::Auxiliary(self.terms.len()), &[], sort);
            let element = self.literal(value, sort).unwrap_or(unknown);
            self.lemmas.insert(Lemma::Element(element));
        }
    }
}
