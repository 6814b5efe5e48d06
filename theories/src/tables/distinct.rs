//! `distinct` on bounds, with no variable or row for a pair.
//!
//! If `k` variables lie within `k` consecutive values, no other can take one of those (Hall). For
//! `k = 1` a map from values to the variables fixed there finds that in constant time, which is
//! enough to decide full assignments. Longer intervals are sought only among few variables.

use longeron_kernel::theory::{Deduction, Domains, Lemma, Limit};
use longeron_model::{IndexVec, VarId};
use rustc_hash::FxHashMap;

use super::Tables;
use super::index::Range;
use super::propagator::range;

const FEW: usize = 64;

pub(super) struct Differences<'a> {
    vars: &'a [VarId],
    /// The last variable seen fixed at each value. It may have moved on since.
    owners: FxHashMap<i64, u32>,
    changed: Vec<u32>,
}

pub(super) fn confine(var: VarId, (lower, upper): Range) -> [Limit; 2] {
    [Limit::at_least(var, lower), Limit::at_most(var, upper)]
}

/// Moves a bound of `var` that lies in an interval which others fill. The interval is cited for the
/// bound, so that all the variables that the deduction mentions lie within it.
fn evict(var: VarId, own: Range, (lower, upper): Range, deduction: &mut Deduction) -> bool {
    let (cause, implied) = match own {
        (from, _) if (lower..=upper).contains(&from) => {
            (Limit::at_least(var, lower), Limit::at_least(var, upper + 1))
        }
        (_, to) if (lower..=upper).contains(&to) => {
            (Limit::at_most(var, upper), Limit::at_most(var, lower - 1))
        }
        _ => return false,
    };
    deduction.causes.push(cause);
    deduction.implied.push(implied);
    true
}

impl<'a> Differences<'a> {
    pub fn new(vars: &'a [VarId]) -> Self {
        Self {
            vars,
            owners: FxHashMap::default(),
            changed: (0..vars.len() as u32).collect(),
        }
    }

    pub fn note(&mut self, position: u32) {
        self.changed.push(position);
    }

    pub fn deduce(
        &mut self,
        domains: &dyn Domains,
        deduction: &mut Deduction,
        accesses: &mut u64,
    ) -> bool {
        while let Some(position) = self.changed.pop() {
            let var = self.vars[position as usize];
            let own = range(domains, var);
            *accesses += 10;
            for value in [own.0, own.1] {
                let owner = self
                    .owners
                    .get(&value)
                    .filter(|&&owner| owner != position)
                    .map(|&owner| self.vars[owner as usize]);
                if let Some(owner) = owner.filter(|&owner| range(domains, owner) == (value, value))
                {
                    deduction.causes.extend(confine(owner, (value, value)));
                    self.changed.push(position);
                    return evict(var, own, (value, value), deduction);
                }
            }
            if own.0 == own.1 {
                self.owners.insert(own.0, position);
            }
        }
        self.vars.len() <= FEW && self.fill_intervals(domains, deduction, accesses)
    }

    fn fill_intervals(
        &self,
        domains: &dyn Domains,
        deduction: &mut Deduction,
        accesses: &mut u64,
    ) -> bool {
        let mut all: Vec<_> = self
            .vars
            .iter()
            .map(|&var| (var, range(domains, var)))
            .collect();
        all.sort_unstable_by_key(|entry| entry.1.1);
        *accesses += (all.len() * all.len()) as u64;
        let is_narrow =
            |entry: &&(VarId, Range)| entry.1.1.saturating_sub(entry.1.0) < all.len() as i64;
        for &(_, (lower, _)) in all.iter().filter(is_narrow) {
            let inside = || {
                all.iter()
                    .filter(is_narrow)
                    .filter(move |entry| entry.1.0 >= lower)
            };
            for (count, &(_, (_, upper))) in (1..)
                .zip(inside())
                .filter(|(count, entry)| *count == entry.1.1 - lower + 1)
            {
                let members = || inside().take(count as usize);
                let mut others = all
                    .iter()
                    .filter(|entry| members().all(|member| member.0 != entry.0));
                if others.any(|&(var, own)| evict(var, own, (lower, upper), deduction)) {
                    deduction
                        .causes
                        .extend(members().flat_map(|member| confine(member.0, (lower, upper))));
                    return true;
                }
            }
        }
        false
    }
}

impl Tables<'_> {
    /// Any `k` of the variables add up to at least the `k` least values that they are declared to
    /// have, and likewise at most. Gives the most violated of these on each side.
    pub(super) fn spread_cuts(
        &self,
        atom: usize,
        point: &IndexVec<VarId, f64>,
    ) -> impl Iterator<Item = Lemma> {
        [1, -1].into_iter().filter_map(move |sign: i64| {
            let top = |&var: &VarId| {
                let variable = &self.model.variables[var];
                let top = if sign > 0 {
                    variable.upper.clone()?
                } else {
                    -variable.lower.as_ref()?
                }
                .floor();
                Some((
                    sign as f64 * point[var],
                    var,
                    top.to_i64().filter(|top| top.unsigned_abs() < 1 << 31)?,
                ))
            };
            let mut entries: Vec<_> = self.model.distincts[atom]
                .vars
                .iter()
                .filter_map(top)
                .collect();
            entries.sort_by(|a, b| b.0.total_cmp(&a.0));
            let mut sum = 0.0;
            let mut highest = i64::MIN;
            let mut best = None;
            for (count, entry) in (1..).zip(&entries) {
                sum += entry.0;
                highest = highest.max(entry.2);
                let upper = count * highest - count * (count - 1) / 2;
                let excess = sum - upper as f64;
                if count > 1 && excess > best.map_or(0.01, |(excess, _, _)| excess) {
                    best = Some((excess, count as usize, upper));
                }
            }
            let (_, count, upper) = best?;
            let terms = entries[..count]
                .iter()
                .map(|entry| (entry.1, sign))
                .collect();
            Some(Lemma {
                terms,
                upper,
                witness: self.witnesses[self.groups.len() + atom].clone(),
            })
        })
    }
}
