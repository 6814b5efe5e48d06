//! Planes that support a table: for any direction `c`, `c·x` is at most its largest value over the
//! rows.
//!
//! The directions are the axes, and the parts of the model's rows and objectives that lie in one
//! group. Seeking further ones, to cut off a point, gained nothing when it was measured.

use longeron_kernel::Stop;
use longeron_kernel::theory::Lemma;
use longeron_model::Rational;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Tables;
use super::index::Data;
use super::reduce::primitive;

/// In cells read.
const WORK_UP_FRONT: usize = 100_000_000;
/// How far the rows reach in a direction.
fn furthest(data: &Data, direction: &[i64]) -> Option<i128> {
    let terms: Vec<_> = data
        .table
        .columns
        .iter()
        .zip(direction)
        .filter(|term| *term.1 != 0)
        .collect();
    let reach = |row: usize| {
        terms
            .iter()
            .map(|(column, factor)| i128::from(column[row]) * i128::from(**factor))
            .sum()
    };
    (0..data.table.rows()).map(reach).max()
}

impl Tables<'_> {
    fn plane(&self, group: usize, direction: &[i64], reach: i128) -> Option<Lemma> {
        let terms = self.groups[group]
            .vars
            .iter()
            .copied()
            .zip(direction.iter().copied())
            .filter(|term| term.1 != 0);
        Some(Lemma {
            terms: terms.collect(),
            upper: reach.try_into().ok()?,
            witness: self.witnesses[group].clone(),
        })
    }

    pub(super) fn supporting_planes(&self, stop: &Stop) -> Vec<Lemma> {
        let mut lemmas = Vec::new();
        for (at, group) in self
            .groups
            .iter()
            .enumerate()
            .filter(|(_, group)| group.indicator.is_none())
        {
            for (&var, &(lower, upper)) in group.vars.iter().zip(&group.data.extents) {
                lemmas.extend([(1, upper), (-1, -lower)].map(|(sign, upper)| Lemma {
                    terms: vec![(var, sign)],
                    upper,
                    witness: self.witnesses[at].clone(),
                }));
            }
        }
        let objectives = self
            .model
            .objectives
            .iter()
            .map(|objective| &objective.expression.terms);
        let mut seen = FxHashSet::default();
        let mut reaches = FxHashMap::default();
        let mut work = WORK_UP_FRONT;
        for terms in objectives.chain(self.model.rows().iter().map(|row| &row.terms)) {
            let mut parts = FxHashMap::<usize, Vec<Rational>>::default();
            for (var, coefficient) in terms {
                for &(code, column) in self.uses[*var].iter().take(4).filter(|entry| {
                    self.groups
                        .get(entry.0 as usize)
                        .is_some_and(|group| group.indicator.is_none())
                }) {
                    parts.entry(code as usize).or_insert_with(|| {
                        vec![Rational::ZERO; self.groups[code as usize].vars.len()]
                    })[column as usize] = coefficient.clone();
                }
            }
            let forms = parts
                .into_iter()
                .filter_map(|(at, part)| Some((at, primitive(&part)?)))
                .filter(|(_, form)| form.iter().filter(|&&factor| factor != 0).count() > 1);
            for (at, form) in forms.flat_map(|(at, form)| {
                [
                    (at, form.iter().map(|factor| -factor).collect()),
                    (at, form),
                ]
            }) {
                let data = &self.groups[at].data;
                if work == 0 || stop.is_due() {
                    return lemmas;
                }
                if seen.insert((at, form.clone())) {
                    let reach = *reaches
                        .entry((self.groups[at].address(), form.clone()))
                        .or_insert_with(|| {
                            work = work.saturating_sub(data.table.rows() * form.len());
                            furthest(data, &form)
                        });
                    lemmas.extend(reach.and_then(|reach| self.plane(at, &form, reach)));
                }
            }
        }
        lemmas
    }
}
