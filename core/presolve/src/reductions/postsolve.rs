//! From the smaller model's solutions back to the program's.

use longeron_kernel::saved::{self, restore_terms, save_terms};
use longeron_model::{Index, IndexVec, Rational, VarId};

use super::program::{Range, Terms};

pub type Values = IndexVec<VarId, Rational>;

#[derive(Clone, Debug)]
pub(super) enum Undo {
    /// The variable takes any value in its range that satisfies the row.
    Solve {
        var: VarId,
        range: Range,
        terms: Terms,
        sides: Range,
    },
    /// `kept` holds the sum of both.
    Split {
        kept: VarId,
        gone: VarId,
        ranges: [Range; 2],
    },
}

impl Undo {
    pub fn assign(var: VarId, value: Rational) -> Self {
        Self::Solve {
            var,
            range: Range::at(value),
            terms: vec![(var, Rational::ONE)],
            sides: Range::default(),
        }
    }
}

pub struct Postsolve {
    /// By variable of the smaller model.
    pub(super) kept: Vec<VarId>,
    pub(super) fixed: Values,
    pub(super) undo: Vec<Undo>,
}

impl Postsolve {
    pub fn save(&self) -> saved::Postsolve {
        let id = |var: &VarId| var.index() as u32;
        let ends = |range: &Range| [range.lower.clone(), range.upper.clone()];
        let undo = self.undo.iter().map(|undo| match undo {
            Undo::Solve {
                var,
                range,
                terms,
                sides,
            } => saved::Undo::Solve {
                var: id(var),
                range: ends(range),
                terms: save_terms(terms),
                sides: ends(sides),
            },
            Undo::Split { kept, gone, ranges } => saved::Undo::Split {
                kept: id(kept),
                gone: id(gone),
                ranges: ranges.each_ref().map(ends),
            },
        });
        saved::Postsolve {
            kept: self.kept.iter().map(id).collect(),
            fixed: self.fixed.as_slice().to_vec(),
            undo: undo.collect(),
        }
    }

    pub fn restore(saved: &saved::Postsolve) -> Self {
        let id = |&var: &u32| VarId::new(var as usize);
        let ends = |[lower, upper]: &saved::Range| Range {
            lower: lower.clone(),
            upper: upper.clone(),
        };
        let undo = saved.undo.iter().map(|undo| match undo {
            saved::Undo::Solve {
                var,
                range,
                terms,
                sides,
            } => Undo::Solve {
                var: id(var),
                range: ends(range),
                terms: restore_terms(terms),
                sides: ends(sides),
            },
            saved::Undo::Split { kept, gone, ranges } => Undo::Split {
                kept: id(kept),
                gone: id(gone),
                ranges: ranges.each_ref().map(ends),
            },
        });
        Self {
            kept: saved.kept.iter().map(id).collect(),
            fixed: saved.fixed.clone().into(),
            undo: undo.collect(),
        }
    }

    /// By variable of the smaller model, and so rising.
    pub fn kept(&self) -> &[VarId] {
        &self.kept
    }

    /// Values beyond the kept variables' are ignored.
    pub fn lift(&self, reduced: &Values) -> Values {
        let mut values = self.fixed.clone();
        for (&var, value) in self.kept.iter().zip(reduced.iter()) {
            values[var] = value.clone();
        }
        for undo in self.undo.iter().rev() {
            match undo {
                Undo::Solve {
                    var,
                    range,
                    terms,
                    sides,
                } => {
                    let (own, others): (Vec<_>, Vec<_>) =
                        terms.iter().partition(|term| term.0 == *var);
                    let mut room = sides.clone();
                    room.shift(
                        &-others
                            .iter()
                            .map(|(other, coefficient)| coefficient * &values[*other])
                            .sum::<Rational>(),
                    );
                    values[*var] = room.over(&own[0].1).meet(range).nearest_to_zero();
                }
                Undo::Split { kept, gone, ranges } => {
                    let mut room = ranges[0].times(&-Rational::ONE);
                    room.shift(&values[*kept]);
                    values[*gone] = room.meet(&ranges[1]).nearest_to_zero();
                    values[*kept] = &values[*kept] - &values[*gone];
                }
            }
        }
        values
    }

    /// The kept variables' values at a point, which need not satisfy the smaller model.
    pub fn project(&self, mut point: IndexVec<VarId, f64>) -> IndexVec<VarId, f64> {
        for undo in &self.undo {
            if let Undo::Split { kept, gone, .. } = *undo {
                point[kept] += point[gone];
            }
        }
        self.kept.iter().map(|&var| point[var]).collect()
    }
}
