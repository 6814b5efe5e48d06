//! Small random models. Rows pass near a hidden point, so that many models are feasible and few are
//! trivially so.

use std::ops::RangeInclusive;

use fastrand::Rng;
use longeron_model::{
    Linear, Lit, Model, Objective, Rational, Row, Sense, VarId, VarKind, Variable,
};

use crate::oracle::{Point, activity};

#[derive(Clone, Copy)]
pub enum Numbers {
    Small,
    Fractional,
    /// Small multiples of up to 10^22, off by a little that no float can see.
    Huge,
    /// Small integers, off by 10^-12 or so.
    NearlyEqual,
}

impl Numbers {
    pub fn draw(self, rng: &mut Rng) -> Rational {
        let small = Rational::from(rng.i32(-6..=6));
        let noise = Rational::from(rng.i32(-2..=2));
        match self {
            Self::Small => small,
            Self::Fractional => {
                Rational::new(rng.i64(-20..=20), rng.choice([1, 2, 3, 7, 10]).unwrap())
            }
            Self::Huge => {
                small * Rational::from(10_i128.pow(rng.choice([0, 9, 17, 18, 22]).unwrap())) + noise
            }
            Self::NearlyEqual => {
                Rational::from(rng.i32(-2..=2))
                    + noise / Rational::from(10_i64.pow(rng.u32(9..=15)))
            }
        }
    }
}

#[derive(Clone)]
pub struct Shape {
    pub binary: RangeInclusive<usize>,
    pub general: RangeInclusive<usize>,
    pub continuous: RangeInclusive<usize>,
    pub rows: RangeInclusive<usize>,
    pub objectives: RangeInclusive<usize>,
    pub numbers: Numbers,
    /// Whether rows may hold only when a binary variable says so.
    pub indicators: bool,
    /// Whether continuous variables may lack bounds.
    pub open: bool,
}

pub const INTEGER: Shape = Shape {
    binary: 0..=3,
    general: 1..=4,
    continuous: 0..=0,
    rows: 1..=5,
    objectives: 1..=1,
    numbers: Numbers::Small,
    indicators: false,
    open: false,
};

pub const MIXED: Shape = Shape {
    binary: 0..=1,
    general: 0..=2,
    continuous: 1..=2,
    rows: 1..=4,
    ..INTEGER
};

impl Shape {
    pub fn draw(&self, rng: &mut Rng) -> Model {
        let mut model = Model::default();
        let binary: Vec<_> = (0..rng.usize(self.binary.clone()))
            .map(|_| model.variables.push(Variable::binary()))
            .collect();
        let mut hidden: Point = binary.iter().map(|_| rng.bool().into()).collect();
        for (kind, count) in [
            (VarKind::Integer, &self.general),
            (VarKind::Continuous, &self.continuous),
        ] {
            for _ in 0..rng.usize(count.clone()) {
                let (variable, value) = self.variable(kind, rng);
                model.variables.push(variable);
                hidden.push(value);
            }
        }
        for _ in 0..rng.usize(self.rows.clone()) {
            let indicator = rng
                .choice(&binary)
                .filter(|_| self.indicators && rng.u8(..3) > 0);
            let indicator = indicator.map(|&var| Lit {
                var,
                positive: rng.bool(),
            });
            model.add_row(Row {
                indicator,
                ..self.row(&hidden, rng)
            });
        }
        for _ in 0..rng.usize(self.objectives.clone()) {
            let sense = if rng.bool() {
                Sense::Minimise
            } else {
                Sense::Maximise
            };
            // Sparse objectives leave ties for the later ones to break.
            let density = if *self.objectives.end() > 1 { 0.4 } else { 0.9 };
            let terms = self.terms(&hidden, density, rng);
            model
                .objectives
                .push(objective(sense, terms, self.numbers.draw(rng)));
        }
        model
    }

    /// With a value in its domain.
    fn variable(&self, kind: VarKind, rng: &mut Rng) -> (Variable, Rational) {
        let denominator = if kind == VarKind::Integer {
            1
        } else {
            rng.i64(1..=3)
        };
        let value = Rational::new(rng.i64(-4..=6), denominator);
        let [lower, upper] = [-1, 1].map(|sign| {
            let is_infinite = self.open && kind == VarKind::Continuous && rng.bool();
            let distance = Rational::new(rng.choice([0, 2, 2, 3, 4]).unwrap() * sign, 2);
            (!is_infinite).then(|| &value + &distance)
        });
        (
            Variable {
                kind,
                lower,
                upper,
                name: None,
            },
            value,
        )
    }

    fn terms(&self, hidden: &Point, density: f64, rng: &mut Rng) -> Vec<(VarId, Rational)> {
        let present: Vec<_> = hidden.ids().filter(|_| rng.f64() < density).collect();
        present
            .into_iter()
            .map(|var| (var, self.numbers.draw(rng)))
            .collect()
    }

    fn row(&self, hidden: &Point, rng: &mut Rng) -> Row {
        let terms = self.terms(hidden, 0.7, rng);
        let miss = if rng.u8(..5) == 0 {
            self.numbers.draw(rng)
        } else {
            Rational::ZERO
        };
        let centre = activity(&terms, hidden) + miss;
        let [below, above] = [(); 2].map(|()| {
            if rng.u8(..3) == 0 {
                Rational::ZERO
            } else {
                self.numbers.draw(rng).abs()
            }
        });
        let (lower, upper) = match rng.u8(..6) {
            0 => (Some(centre.clone()), Some(centre)),
            1 => (Some(&centre - &below), Some(centre + above)),
            2 | 3 => (Some(centre - below), None),
            _ => (None, Some(centre + above)),
        };
        Row {
            terms,
            lower,
            upper,
            indicator: None,
            origin: None,
        }
    }
}

pub fn objective(sense: Sense, terms: Vec<(VarId, Rational)>, constant: Rational) -> Objective {
    let mut expression = Linear { terms, constant };
    expression.normalise();
    Objective { sense, expression }
}

pub fn terms(terms: impl IntoIterator<Item = (VarId, i64)>) -> Vec<(VarId, Rational)> {
    terms
        .into_iter()
        .map(|(var, coefficient)| (var, coefficient.into()))
        .collect()
}

pub fn row(
    lower: Option<i64>,
    sum: impl IntoIterator<Item = (VarId, i64)>,
    upper: Option<i64>,
) -> Row {
    Row {
        terms: terms(sum),
        lower: lower.map(Into::into),
        upper: upper.map(Into::into),
        indicator: None,
        origin: None,
    }
}

/// A model of this many binary variables and nothing else yet.
pub fn binaries(count: usize) -> (Model, Vec<VarId>) {
    let mut model = Model::default();
    let variables = (0..count)
        .map(|_| model.variables.push(Variable::binary()))
        .collect();
    (model, variables)
}
