//! Columns that another makes needless.
//!
//! Column `j` *dominates* `k` if moving some of `k`'s value to `j` costs nothing and breaks no row.
//! Then `k` goes to its lower bound if `j` can always take more. For two binaries it is enough that
//! they cannot both be 1, or that `k` is of no use once `j` is 1. Equal columns of equal cost
//! merge.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use longeron_kernel::proof::{AtMost, Known, Step, Sum};
use longeron_kernel::{Side, Stop};
use longeron_model::{Index, IndexVec, Rational, VarId};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::Feasible;
use super::derive::{Rounding, Sides};
use super::postsolve::Undo;
use super::program::{LineId, Program, Range};
use super::redundant::sum_of;
use super::subsets::signature;

/// Effort is counted in pairs looked at.
const BASE_EFFORT: usize = 3_000_000;
const EFFORT_PER_NONZERO: usize = 30;
/// A row with no more than these is not cut down further.
const FEW_COLUMNS: usize = 8;

struct Matrix {
    columns: IndexVec<VarId, Vec<(LineId, Rational)>>,
    /// The rows that an increase can break, and those that a decrease can.
    signatures: IndexVec<VarId, [u64; 2]>,
    /// They may be from wider bounds than the present ones, which only makes the tests harder to
    /// pass.
    reaches: IndexVec<LineId, Range>,
}

/// Why the better column can take what the worse one has.
#[derive(Clone, Copy)]
enum Room {
    Unlimited,
    /// Two 0-1 variables would break this row together.
    Clash(LineId),
    /// Of two 0-1 variables, the worse is of no use once the better is 1.
    Useless,
}

impl Program {
    /// Whether a row can break as its activity changes with this sign.
    fn resists(&self, id: LineId, sign: i32) -> bool {
        (sign > 0 && self.lines[id].range.upper.is_some())
            || (sign < 0 && self.lines[id].range.lower.is_some())
    }

    /// `work_divisor` divides the effort.
    pub(super) fn fix_dominated_columns(&mut self, stop: &Stop, work_divisor: usize) -> Feasible {
        let reaches = self
            .lines
            .ids()
            .map(|id| self.activity(id).range())
            .collect();
        let columns = self.transposed();
        let resisting = |column: &[(LineId, Rational)], sign: i32| {
            signature(
                column
                    .iter()
                    .filter(|entry| self.resists(entry.0, sign * entry.1.signum()))
                    .map(|entry| entry.0.index()),
            )
        };
        let matrix = Matrix {
            signatures: columns
                .iter()
                .map(|column| [1, -1].map(|sign| resisting(column, sign)))
                .collect(),
            columns,
            reaches,
        };
        let mut effort = BASE_EFFORT / work_divisor + EFFORT_PER_NONZERO * self.nonzeros();
        for var in self.columns.ids() {
            if effort == 0 || (var.index() % 64 == 0 && stop.is_due()) {
                break;
            }
            // With only two-sided rows a dominating column is an equal one, which sorting finds
            // faster.
            let is_one_sided =
                |entry: &(LineId, Rational)| self.resists(entry.0, 1) != self.resists(entry.0, -1);
            if !self.columns[var].is_open() || !matrix.columns[var].iter().any(is_one_sided) {
                continue;
            }
            // A column that dominates this one is in each row that needs this one, and the other
            // way round.
            let shortest = |sign: i32| {
                matrix.columns[var]
                    .iter()
                    .filter(|entry| self.resists(entry.0, sign * entry.1.signum()))
                    .map(|entry| entry.0)
                    .min_by_key(|&id| self.lines[id].terms.len())
            };
            let Some((id, is_worse)) = shortest(-1)
                .map(|id| (id, true))
                .or_else(|| Some((shortest(1)?, false)))
            else {
                continue;
            };
            effort = effort.saturating_sub(self.lines[id].terms.len());
            for at in 0..self.lines[id].terms.len() {
                let other = self.lines[id].terms[at].0;
                let (better, worse) = if is_worse { (other, var) } else { (var, other) };
                let [raised, lowered] = matrix.signatures[better];
                let [may_raise, may_lower] = matrix.signatures[worse];
                if raised & !may_raise == 0 && may_lower & !lowered == 0 && other != var {
                    effort = effort.saturating_sub(5 + matrix.columns[var].len());
                    self.fix_if_dominated([better, worse], None, &matrix)?;
                }
            }
        }
        self.reduce_equal_columns(&matrix)
    }

    fn reduce_equal_columns(&mut self, matrix: &Matrix) -> Feasible {
        let open = self
            .columns
            .ids()
            .filter(|&var| self.columns[var].is_open());
        let mut hashed: Vec<_> = open
            .map(|var| (FxBuildHasher.hash_one(&matrix.columns[var]), var))
            .collect();
        hashed.sort_unstable_by_key(|&(hash, var)| (hash, &self.columns[var].cost, var));
        let pairs = || {
            hashed
                .chunk_by(|a, b| a.0 == b.0)
                .flat_map(|group| group[1..].iter().map(|other| (group[0].1, other.1)))
        };
        let mut by_clash = BTreeMap::<_, Vec<_>>::new();
        for group in hashed
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|group| group.len() > 1)
        {
            let column = &matrix.columns[group[0].1];
            let members = group.iter().map(|member| member.1);
            let equal: Vec<_> = members
                .filter(|&var| matrix.columns[var] == *column)
                .collect();
            let clash = column
                .iter()
                .rfind(|(id, value)| self.is_clash(*id, [value; 2], matrix));
            by_clash
                .entry(clash.map(|entry| entry.0))
                .or_default()
                .push(equal);
        }
        for (clash, groups) in by_clash {
            let sides = match clash {
                Some(id) if self.is_proving() => Some(self.sides(id)),
                _ => None,
            };
            self.fix_dearer_columns(&groups, sides.as_ref(), matrix)?;
        }
        // Merging widens bounds, so it comes after all that relies on the matrix's activities.
        for (kept, gone) in
            pairs().filter(|&(kept, gone)| matrix.columns[kept] == matrix.columns[gone])
        {
            self.merge(kept, gone);
        }
        Ok(())
    }

    /// In groups of equal columns, the cheapest of each first. `clash` is a row in which any two of a
    /// group clash. It is cut down to each half of the groups, so that no pair has to cite all of it.
    fn fix_dearer_columns(
        &mut self,
        groups: &[Vec<VarId>],
        clash: Option<&Sides>,
        matrix: &Matrix,
    ) -> Feasible {
        let Some(sides) = clash else {
            return self.fix_all_but_first(groups, None, matrix);
        };
        let kept: FxHashSet<_> = groups.iter().flatten().collect();
        // Two variables can only break a side in which they are positive.
        let may_break = |known: &&Known| {
            let mut terms = known.claim.terms.iter();
            terms.any(|(var, coefficient)| coefficient.is_positive() && kept.contains(var))
        };
        let smaller = sides.each_ref().map(|known| {
            self.cut_down(known.as_ref().filter(may_break)?, |var| kept.contains(&var))
        });
        if kept.len() <= FEW_COLUMNS || groups.len() == 1 {
            return self.fix_all_but_first(groups, Some(&smaller), matrix);
        }
        for half in groups.chunks(groups.len().div_ceil(2)) {
            self.fix_dearer_columns(half, Some(&smaller), matrix)?;
        }
        Ok(())
    }

    fn fix_all_but_first(
        &mut self,
        groups: &[Vec<VarId>],
        clash: Option<&Sides>,
        matrix: &Matrix,
    ) -> Feasible {
        for group in groups {
            for &other in &group[1..] {
                self.fix_if_dominated([group[0], other], clash, matrix)?;
            }
        }
        Ok(())
    }

    /// Whether a row breaks if two 0-1 variables with these coefficients are both 1.
    fn is_clash(&self, id: LineId, [a, b]: [&Rational; 2], matrix: &Matrix) -> bool {
        let reach = matrix.reaches[id].plus(&at_one(a)).plus(&at_one(b));
        reach.meet(&self.lines[id].range).is_empty()
    }

    fn merge(&mut self, kept: VarId, gone: VarId) {
        let a = &self.columns[kept];
        let b = &self.columns[gone];
        if a.is_open()
            && b.is_open()
            && a.cost == b.cost
            && a.is_integer() == b.is_integer()
            && !(a.is_binary() && b.is_binary())
        {
            let ranges = [a.range.clone(), b.range.clone()];
            let merged = ranges[0].plus(&ranges[1]);
            if self.is_proving() {
                self.prove_merged(kept, gone, &merged);
            }
            self.set_range(kept, merged);
            self.set_range(gone, Range::at(Rational::ZERO));
            self.undo.push(Undo::Split { kept, gone, ranges });
        }
    }

    /// The bounds of the sum hold on, while all of it moves to `kept`.
    fn prove_merged(&mut self, kept: VarId, gone: VarId, merged: &Range) {
        let both = [(kept, Rational::ONE), (gone, Rational::ONE)];
        let of_sum = Side::BOTH.map(|side| {
            let claim = AtMost::side(&both, side, merged.end(side)?);
            Some(self.conclude(Sum::new(claim), Rounding::None))
        });
        let substitution = [
            (kept, sum_of(&both, Rational::ZERO)),
            (gone, sum_of(&[], Rational::ZERO)),
        ];
        self.columns[gone].steps = Side::BOTH.map(|side| {
            self.by_substitution(
                AtMost::bound(gone, side, &Rational::ZERO),
                &substitution,
                &[],
            )
            .fact
            .step
        });
        self.columns[gone].range = Range::at(Rational::ZERO);
        for (side, known) in Side::BOTH.into_iter().zip(of_sum) {
            if let (Some(known), Some(end)) = (known, merged.end(side)) {
                let sum = Sum::new(AtMost::bound(kept, side, end)).plus(&known);
                self.columns[kept].steps[side as usize] =
                    self.conclude(sum, Rounding::None).fact.step;
            }
        }
    }

    /// Proves that `worse` is at its lower bound, by giving the rest to `better`.
    fn by_handing_over(
        &mut self,
        [better, worse]: [VarId; 2],
        bound: AtMost,
        room: Room,
        clash: Option<&Sides>,
    ) -> Step {
        let both = [(better, Rational::ONE), (worse, Rational::ONE)];
        let at_most_one = AtMost::side(&both, Side::Upper, &Rational::ONE);
        let premise = match room {
            Room::Unlimited => None,
            Room::Clash(id) => {
                let sides = clash.cloned().unwrap_or_else(|| self.sides(id));
                Some(self.by_clash(sides, at_most_one))
            }
            Room::Useless => {
                let at_risk = self.sides_at_risk(worse, Side::Lower);
                let mut bounds = self.bounds_against(at_risk.into_iter());
                bounds.extend(
                    [better, worse].map(|var| self.columns[var].steps[Side::Upper as usize]),
                );
                Some(self.by_substitution(
                    at_most_one,
                    &[(worse, sum_of(&[], Rational::ZERO))],
                    &bounds,
                ))
            }
        };
        let premises: Vec<_> = premise.iter().map(|known| known.fact.step).collect();
        let substitution = [
            (better, sum_of(&both, -&bound.limit)),
            (worse, sum_of(&[], bound.limit.clone())),
        ];
        self.by_substitution(bound, &substitution, &premises)
            .fact
            .step
    }

    /// That two 0-1 variables are not both 1, since they would break this row.
    fn by_clash(&mut self, sides: Sides, at_most_one: AtMost) -> Known {
        let is_own = |term: &&(VarId, Rational)| at_most_one.coefficient(term.0).is_some();
        let is_broken = |known: &Known| {
            let (own, others): (Vec<_>, Vec<_>) = known.claim.terms.iter().partition(is_own);
            let taken: Rational = own.iter().map(|term| term.1.clone()).sum();
            self.activity_of(others)
                .range()
                .lower
                .is_some_and(|least| least + taken > known.claim.limit)
        };
        let broken = sides
            .into_iter()
            .flatten()
            .find(is_broken)
            .expect("the two clash");
        self.spend_allowance(broken.claim.terms.len());
        let heaviest = broken
            .claim
            .terms
            .iter()
            .filter(is_own)
            .fold(Rational::ZERO, |most, term| most.max(term.1.clone()));
        if broken
            .claim
            .terms
            .iter()
            .filter(is_own)
            .all(|term| term.1 == heaviest)
        {
            let sum = Sum::new(at_most_one).plus_times(&broken, &(Rational::ONE / heaviest));
            return self.conclude(sum, Rounding::Down);
        }
        let [one, both] = self.proof().suppose_both(at_most_one.clone());
        let absurd = self.conclude(
            Sum::new(AtMost::absurd())
                .plus(&broken)
                .plus_times(&both, &heaviest),
            Rounding::None,
        );
        self.proof().join(
            at_most_one,
            [one.fact.step, absurd.fact.step],
            [one.fact.step, both.fact.step],
        )
    }

    /// `known_clash` may be a part of the last row in which the two clash.
    fn fix_if_dominated(
        &mut self,
        [better, worse]: [VarId; 2],
        known_clash: Option<&Sides>,
        matrix: &Matrix,
    ) -> Feasible {
        let j = &self.columns[better];
        let k = &self.columns[worse];
        let are_binary = j.is_binary() && k.is_binary();
        let takes_any = j.range.upper.is_none()
            && k.range.lower.is_some()
            && (k.is_integer() || !j.is_integer());
        if !(are_binary || takes_any) || j.cost > k.cost || !j.is_open() || !k.is_open() {
            return Ok(());
        }
        let mut clash = None;
        let mut is_useless = !k.cost.is_negative();
        for (id, a, b) in paired(&matrix.columns[better], &matrix.columns[worse]) {
            if self.resists(id, a.cmp(b) as i32) {
                return Ok(());
            }
            if are_binary {
                let reach = matrix.reaches[id].plus(&at_one(a));
                is_useless &= !self.resists(id, -b.signum())
                    || reach.respects(&self.lines[id].range)[usize::from(b.is_negative())];
                if self.is_clash(id, [a, b], matrix) {
                    clash = Some(id);
                }
            }
        }
        let room = match clash {
            _ if takes_any => Room::Unlimited,
            _ if !self.has_allowance() => return Ok(()),
            Some(id) => Room::Clash(id),
            None if is_useless => Room::Useless,
            None => return Ok(()),
        };
        let at_lower = Range {
            lower: None,
            upper: k.range.lower.clone(),
        };
        self.narrow(worse, &at_lower, |this, bound| {
            this.by_handing_over([better, worse], bound, room, known_clash)
        })
    }
}

/// How the ends of a row's reach move once a 0-1 variable with this coefficient is 1.
fn at_one(coefficient: &Rational) -> Range {
    Range {
        lower: Some(coefficient.clone().max(Rational::ZERO)),
        upper: Some(coefficient.clone().min(Rational::ZERO)),
    }
}

/// The rows of either column, with both coefficients.
fn paired<'a>(
    mut a: &'a [(LineId, Rational)],
    mut b: &'a [(LineId, Rational)],
) -> impl Iterator<Item = (LineId, &'a Rational, &'a Rational)> {
    static ZERO: Rational = Rational::ZERO;
    std::iter::from_fn(move || {
        let id = a
            .first()
            .into_iter()
            .chain(b.first())
            .map(|entry| entry.0)
            .min()?;
        let take = |column: &mut &'a [(LineId, Rational)]| match column.split_first() {
            Some((entry, rest)) if entry.0 == id => {
                *column = rest;
                &entry.1
            }
            _ => &ZERO,
        };
        Some((id, take(&mut a), take(&mut b)))
    })
}
