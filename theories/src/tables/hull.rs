//! Cuts from the convex hull of a table: for any direction `c`, `c·x` is at most its largest value
//! over the rows.
//!
//! Up front, the directions are the axes and the parts of the model's rows and objectives that lie
//! in one group. To cut off a point, Gilbert's method finds the nearest point of the hull, with
//! each column scaled to unit length. Floats only choose the direction. It is rounded to integers,
//! and the largest value is exact.

use longeron_kernel::Stop;
use longeron_kernel::theory::{Effort, Lemma};
use longeron_model::{IndexVec, Rational, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Tables;
use super::index::Data;
use super::reduce::primitive;

/// In cells read.
const WORK_UP_FRONT: usize = 100_000_000;
const WORK_PER_CELL: u64 = 10;
const MAX_SCANS: usize = 12;
const STEPS_BETWEEN_SCANS: usize = 60;
/// Of the scaled point from the hull.
const MIN_DISTANCE: f64 = 2e-3;
const LARGEST_COEFFICIENT: f64 = 1e4;

/// The row that is furthest in a direction, and how far.
fn furthest(data: &Data, direction: &[i64]) -> Option<(i128, u32)> {
    let terms: Vec<_> = data
        .table
        .columns
        .iter()
        .zip(direction)
        .filter(|term| *term.1 != 0)
        .collect();
    (0..data.table.rows())
        .map(|row| {
            (
                terms
                    .iter()
                    .map(|(column, factor)| i128::from(column[row]) * i128::from(**factor))
                    .sum(),
                row as u32,
            )
        })
        .max()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A direction in which `point` lies beyond every row, with the furthest that those reach.
fn separating(data: &Data, point: &[f64], work: &mut usize) -> Option<(Vec<i64>, i128)> {
    let spans: Vec<_> = data
        .extents
        .iter()
        .map(|extent| ((extent.1 - extent.0) as f64).max(1.0))
        .collect();
    let offset = |row: u32| {
        (0..point.len())
            .map(|column| (data.cell(row, column) as f64 - point[column]) / spans[column])
            .collect::<Vec<_>>()
    };
    let mut known = vec![offset((data.table.rows() > 0).then_some(0)?)];
    let mut nearest = known[0].clone();
    let mut best = None::<(f64, Vec<i64>, i128)>;
    for _ in 0..MAX_SCANS {
        if dot(&nearest, &nearest) < MIN_DISTANCE * MIN_DISTANCE
            || *work < data.table.rows() * point.len()
        {
            break;
        }
        *work -= data.table.rows() * point.len();
        let largest = nearest
            .iter()
            .zip(&spans)
            .map(|(toward, span)| toward.abs() / span)
            .fold(0.0, f64::max);
        let direction: Vec<_> = nearest
            .iter()
            .zip(&spans)
            .map(|(toward, span)| (-toward / span / largest * LARGEST_COEFFICIENT).round() as i64)
            .collect();
        let (reach, row) = furthest(data, &direction)?;
        let norm = direction
            .iter()
            .zip(&spans)
            .map(|(&factor, span)| (factor as f64 * span).powi(2))
            .sum::<f64>()
            .sqrt();
        let depth = (direction
            .iter()
            .zip(point)
            .map(|(&factor, value)| factor as f64 * value)
            .sum::<f64>()
            - reach as f64)
            / norm;
        if depth > best.as_ref().map_or(MIN_DISTANCE, |best| best.0) {
            best = Some((depth, direction, reach));
        }
        if depth > 0.9 * dot(&nearest, &nearest).sqrt() {
            break;
        }
        known.push(offset(row));
        for _ in 0..STEPS_BETWEEN_SCANS {
            let target = known
                .iter()
                .min_by(|a, b| dot(a, &nearest).total_cmp(&dot(b, &nearest)))?;
            let way: Vec<_> = target
                .iter()
                .zip(&nearest)
                .map(|(to, from)| to - from)
                .collect();
            let share = (-dot(&nearest, &way) / dot(&way, &way).max(1e-300)).clamp(0.0, 1.0);
            for (at, way) in nearest.iter_mut().zip(way) {
                *at += share * way;
            }
        }
    }
    best.map(|best| (best.1, best.2))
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
                    lemmas.extend(reach.and_then(|reach| self.plane(at, &form, reach.0)));
                }
            }
        }
        lemmas
    }

    pub(super) fn hull_cuts(&self, point: &IndexVec<VarId, f64>, effort: Effort<'_>) -> Vec<Lemma> {
        let mut work = (effort.work / WORK_PER_CELL) as usize;
        let groups = self
            .groups
            .iter()
            .enumerate()
            .filter(|(_, group)| group.indicator.is_none() && group.vars.len() > 1);
        let cut = |(at, group): (usize, &super::Group)| {
            let (direction, reach) = separating(
                &group.data,
                &group.vars.iter().map(|&var| point[var]).collect::<Vec<_>>(),
                &mut work,
            )?;
            self.plane(at, &direction, reach)
        };
        groups
            .take_while(|_| !effort.stop.is_due())
            .filter_map(cut)
            .collect()
    }
}
