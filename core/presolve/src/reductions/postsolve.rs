//! From a reduced program to a model, and from that model's solutions back.

use longeron_kernel::Side;
use longeron_kernel::proof::{Frame, Steps};
use longeron_kernel::saved::{self, restore_terms, save_terms};
use longeron_model::{
    self as model, Index, IndexVec, Linear, Lit, Model, Objective, Rational, Sense, VarId, VarKind,
    Variable,
};

use super::derive::Rounding;
use super::program::{Kind, LineId, Program, Range, Terms};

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

pub struct Postsolve {
    /// By variable of the smaller model.
    kept: Vec<VarId>,
    fixed: Values,
    undo: Vec<Undo>,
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

pub struct Reduced {
    /// It has one objective, to be minimised.
    pub model: Model,
    pub implied: Vec<bool>,
    pub postsolve: Postsolve,
    pub frame: Option<Frame>,
}

impl Program {
    /// Scales a row to coprime integers, with steps that claim just that.
    fn settle_scale(&mut self, id: LineId) {
        let line = &mut self.lines[id];
        let unit = Rational::common_unit(line.terms.iter().map(|term| &term.1));
        line.scale_down(&unit);
        let is_stated = |side: Side| {
            line.range.end(side).is_none() || line.facts[side as usize].scale == Rational::ONE
        };
        if !Side::BOTH.into_iter().all(is_stated) {
            let before = self.sides(id);
            self.rederive(id, &before, Rounding::None);
        }
    }

    pub fn finish(mut self) -> Reduced {
        for id in self.lines.ids() {
            self.drop_fixed_terms(id);
            if self.is_proving() {
                self.settle_scale(id);
            }
        }
        let is_frozen: IndexVec<VarId, bool> =
            self.columns.iter().map(|column| column.is_frozen).collect();
        self.restate_link(|var| is_frozen[var]);
        let mut steps = Steps::default();
        let mut model = Model::default();
        let mut implied = Vec::new();
        let mut kept = Vec::new();
        let mut places = IndexVec::filled(self.columns.len(), None);
        let mut fixed = Values::filled(self.columns.len(), Rational::ZERO);
        let mut expression = Linear {
            terms: Vec::new(),
            constant: self.offset,
        };
        for (var, column) in self
            .columns
            .enumerate()
            .filter(|(_, column)| !column.is_eliminated)
        {
            if !column.is_frozen
                && let Some(value) = column.range.point()
            {
                expression.constant += &column.cost * value;
                fixed[var] = value.clone();
                continue;
            }
            let Range { lower, upper } = column.range.clone();
            let kind = if column.is_integer() {
                VarKind::Integer
            } else {
                VarKind::Continuous
            };
            let place = *places[var].insert(model.variables.push(Variable {
                kind,
                lower,
                upper,
                name: None,
            }));
            expression
                .terms
                .extend((!column.cost.is_zero()).then(|| (place, column.cost.clone())));
            implied.push(column.kind == Kind::Implied);
            kept.push(var);
            steps.bounds.push(column.steps);
        }
        model.objectives.push(Objective {
            sense: Sense::Minimise,
            expression,
        });
        let place = |var: VarId| places[var].expect("rows hold only kept variables");
        let lines = self
            .lines
            .into_vec()
            .into_iter()
            .filter(|line| line.range != Range::default());
        let plain = lines.map(|line| {
            let row = model::Row {
                terms: line.terms,
                lower: line.range.lower,
                upper: line.range.upper,
                indicator: None,
                origin: None,
            };
            (row, line.facts.map(|fact| fact.step))
        });
        let guarded = self
            .indicator_rows
            .into_iter()
            .map(|guarded| (guarded.row, guarded.steps));
        for (mut row, sides) in plain.chain(guarded) {
            steps.rows.push(sides);
            for term in row.terms.iter_mut() {
                term.0 = place(term.0);
            }
            model.add_row(model::Row {
                indicator: row.indicator.map(|indicator| Lit {
                    var: place(indicator.var),
                    ..indicator
                }),
                origin: None,
                ..row
            });
        }
        let mut frame = self.prover.map(|prover| prover.frame);
        if let Some(frame) = &mut frame {
            frame.select(&kept);
            *frame.steps_mut() = steps;
        }
        Reduced {
            frame,
            model,
            implied,
            postsolve: Postsolve {
                kept,
                fixed,
                undo: self.undo,
            },
        }
    }
}
