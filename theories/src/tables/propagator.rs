//! Keeps each group's box tight around the rows in it (equations 7 and 8 of the paper).
//!
//! Each face of the box remembers a row that lay on it. While that row is still inside, the face
//! needs no work. Otherwise we walk inwards along the column's order, for as long as that is
//! cheaper than scanning the narrowest column. What is remembered is only ever a guess that is
//! checked, so backtracking needs no notice.

use std::collections::VecDeque;

use longeron_kernel::theory::{Deduction, Domains, Lemma, Limit, Propagator};
use longeron_model::VarId;

use super::Tables;
use super::distinct::Differences;
use super::group::Group;
use super::index::{Data, Range};

/// A slice this short is simply scanned.
const SHORT: usize = 48;
/// Bounds of this magnitude are as good as infinite to a table, and cannot be cited.
const FAR: f64 = (1_u64 << 52) as f64 - 2.0;

#[inline]
pub(super) fn range(domains: &dyn Domains, var: VarId) -> Range {
    let lower = domains.lower(var);
    let upper = domains.upper(var);
    (
        if lower < -FAR {
            i64::MIN
        } else {
            lower.min(FAR) as i64
        },
        if upper > FAR {
            i64::MAX
        } else {
            upper.max(-FAR) as i64
        },
    )
}

pub(super) struct Memory<'a> {
    /// By column: a row for its lower face and one for its upper.
    supports: Vec<[u32; 2]>,
    /// The last short slice: its column, the range that it was for, and its rows.
    short: Option<(usize, Range, &'a [u32])>,
}

impl<'a> Memory<'a> {
    /// Rows that include those in the box.
    pub fn candidates(&mut self, data: &'a Data, ranges: &[Range]) -> &'a [u32] {
        self.recalled(ranges).unwrap_or_else(|| {
            let (column, rows) = data.narrowest(ranges);
            self.short = (rows.len() <= SHORT).then_some((column, ranges[column], rows));
            rows
        })
    }

    fn recalled(&self, ranges: &[Range]) -> Option<&'a [u32]> {
        self.short
            .filter(|&(column, range, _)| {
                range.0 <= ranges[column].0 && ranges[column].1 <= range.1
            })
            .map(|short| short.2)
    }

    /// Finds the outermost row for each face. Says whether the box has any.
    fn support(&mut self, data: &'a Data, ranges: &[Range], accesses: &mut u64) -> bool {
        let stands = |column: usize, face: usize, row: u32| {
            (row as usize) < data.table.rows()
                && data.cell(row, column) == [ranges[column].0, ranges[column].1][face]
                && data.is_inside(row, ranges)
        };
        let faces = || (0..ranges.len()).flat_map(|column| [(column, 0), (column, 1)]);
        if self.recalled(ranges).is_none()
            && faces().all(|(column, face)| stands(column, face, self.supports[column][face]))
        {
            return true;
        }
        let rows = self.candidates(data, ranges);
        let mut steps = rows.len().saturating_sub(SHORT);
        let mut walk = |(column, face): (usize, usize)| {
            if !stands(column, face, self.supports[column][face]) {
                let slice = data.slice(column, ranges[column]);
                let inwards = |step: usize| {
                    slice[if face == 0 {
                        step
                    } else {
                        slice.len() - 1 - step
                    }]
                };
                let found = (0..slice.len().min(steps))
                    .position(|step| data.is_inside(inwards(step), ranges))?;
                steps -= found;
                *accesses += 30 + found as u64;
                self.supports[column][face] = inwards(found);
            }
            Some(())
        };
        if rows.len() > SHORT && faces().all(|face| walk(face).is_some()) {
            return true;
        }
        *accesses += (rows.len() * ranges.len()) as u64;
        let mut inside = rows
            .iter()
            .copied()
            .filter(|&row| data.is_inside(row, ranges));
        let Some(first) = inside.next() else {
            return false;
        };
        self.supports.fill([first; 2]);
        for row in inside {
            for (column, [lowest, highest]) in data.table.columns.iter().zip(&mut self.supports) {
                if column[row as usize] < column[*lowest as usize] {
                    *lowest = row;
                } else if column[row as usize] > column[*highest as usize] {
                    *highest = row;
                }
            }
        }
        true
    }
}

pub(super) struct Narrower<'a> {
    pub theory: &'a Tables<'a>,
    pub memories: Vec<Memory<'a>>,
    pub ranges: Vec<Range>,
    differences: Vec<Differences<'a>>,
    /// Codes, and whether each is among them.
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
    /// How many `distinct` atoms have been matched against their tables. That is done once, at the
    /// root.
    matched: usize,
    /// Roughly, the memory accesses that have not been reported as work.
    accesses: u64,
}

impl<'a> Narrower<'a> {
    pub fn new(theory: &'a Tables<'a>) -> Self {
        let memory = |group: &Group| Memory {
            supports: vec![[0; 2]; group.vars.len()],
            short: None,
        };
        Self {
            theory,
            memories: theory.groups.iter().map(memory).collect(),
            ranges: Vec::new(),
            differences: theory
                .model
                .distincts
                .iter()
                .map(|atom| Differences::new(&atom.vars))
                .collect(),
            queue: (0..theory.witnesses.len() as u32).collect(),
            is_queued: vec![true; theory.witnesses.len()],
            matched: 0,
            accesses: 0,
        }
    }

    pub fn load(&mut self, group: &Group, domains: &dyn Domains) {
        self.ranges.clear();
        self.ranges
            .extend(group.vars.iter().map(|&var| range(domains, var)));
    }

    fn narrow(&mut self, at: usize, domains: &dyn Domains, deduction: &mut Deduction) -> bool {
        let group = &self.theory.groups[at];
        let indicator = group
            .indicator
            .map(|indicator| (indicator, range(domains, indicator)));
        if indicator.is_some_and(|indicator| indicator.1.1 < 1) {
            return false;
        }
        self.load(group, domains);
        self.accesses += 4 * self.ranges.len() as u64;
        let memory = &mut self.memories[at];
        let data = &*group.data;
        let has_rows = memory.support(data, &self.ranges, &mut self.accesses);
        match indicator {
            Some((_, (..1, _))) if has_rows => return false,
            Some((indicator, (..1, _))) => deduction.implied.push(Limit::at_most(indicator, 0)),
            _ if has_rows => {
                for (column, (&var, range)) in group.vars.iter().zip(&self.ranges).enumerate() {
                    let [lower, upper] = memory.supports[column].map(|row| data.cell(row, column));
                    deduction
                        .implied
                        .extend((lower > range.0).then(|| Limit::at_least(var, lower)));
                    deduction
                        .implied
                        .extend((upper < range.1).then(|| Limit::at_most(var, upper)));
                }
                if deduction.implied.is_empty() {
                    return false;
                }
            }
            _ => {}
        }
        deduction.causes.extend(
            indicator
                .filter(|indicator| indicator.1.0 >= 1)
                .map(|indicator| Limit::at_least(indicator.0, 1)),
        );
        for ((&var, range), extent) in group.vars.iter().zip(&self.ranges).zip(&data.extents) {
            deduction
                .causes
                .extend((range.0 > extent.0).then(|| Limit::at_least(var, range.0)));
            deduction
                .causes
                .extend((range.1 < extent.1).then(|| Limit::at_most(var, range.1)));
        }
        true
    }
}

impl Propagator for Narrower<'_> {
    fn propagate(&mut self, _: &dyn Domains, changed: &[VarId], _: &mut Vec<Lemma>) {
        for &(code, position) in changed.iter().flat_map(|&var| &self.theory.uses[var]) {
            if let Some(atom) = (code as usize).checked_sub(self.memories.len()) {
                self.differences[atom].note(position);
            }
            if !std::mem::replace(&mut self.is_queued[code as usize], true) {
                self.queue.push_back(code);
            }
        }
    }

    fn deduce(&mut self, domains: &dyn Domains, deduction: &mut Deduction) -> bool {
        while let Some(code) = self.queue.pop_front() {
            deduction.code = code;
            let atom = (code as usize).checked_sub(self.memories.len());
            if atom.is_some_and(|atom| {
                self.differences[atom].deduce(domains, deduction, &mut self.accesses)
            }) {
                self.queue.push_back(code);
                return true;
            }
            self.is_queued[code as usize] = false;
            if atom.is_none() && self.narrow(code as usize, domains, deduction) {
                return true;
            }
        }
        while let Some(atom) = self.theory.model.distincts.get(self.matched) {
            deduction.code = (self.memories.len() + self.matched) as u32;
            self.matched += 1;
            if self.theory.find_shortage(&atom.vars, domains, deduction) {
                return true;
            }
        }
        false
    }

    fn branch(&mut self, domains: &dyn Domains, point: Option<&[f64]>) -> Option<Limit> {
        self.split(domains, point)
    }

    fn propose(&mut self, domains: &dyn Domains, point: &[f64]) -> Option<Vec<(VarId, i64)>> {
        self.theory.assign(domains, point)
    }

    fn take_work(&mut self) -> u64 {
        const WORK_PER_ACCESS: u64 = 4;
        WORK_PER_ACCESS * std::mem::take(&mut self.accesses)
    }
}
