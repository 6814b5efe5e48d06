//! Variables, rows and objectives, with the place in the user's files that each row came from.

use std::sync::Arc;

use crate::linear::normalise;
use crate::{
    Capacity, Congruence, Definition, Distinct, IndexVec, Linear, Lit, Map, MapId, Membership,
    OriginId, Rational, RowId, Schedule, Texts, Timing, TimingId, VarId,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VarKind {
    Integer,
    Continuous,
}

/// A missing bound is infinite. Bounds may cross, and an integer's may be fractional.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    pub kind: VarKind,
    pub lower: Option<Rational>,
    pub upper: Option<Rational>,
    /// The name or access path of a declared unknown. Map cells and auxiliary variables have none.
    pub name: Option<Box<str>>,
}

impl Variable {
    pub fn binary() -> Self {
        Self {
            kind: VarKind::Integer,
            lower: Some(Rational::ZERO),
            upper: Some(Rational::ONE),
            name: None,
        }
    }

    pub fn is_integer(&self) -> bool {
        self.kind == VarKind::Integer
    }

    /// It may be fixed.
    pub fn is_binary(&self) -> bool {
        let is_at_most_one = self
            .upper
            .as_ref()
            .is_some_and(|upper| *upper <= Rational::ONE);
        self.is_integer() && self.lower >= Some(Rational::ZERO) && is_at_most_one
    }

    /// Keeps the stronger bound on each side.
    pub fn tighten(&mut self, lower: Option<Rational>, upper: Option<Rational>) {
        self.lower = self.lower.take().max(lower);
        self.upper = self.upper.take().into_iter().chain(upper).min();
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    pub file: Arc<str>,
    /// From 1.
    pub line: u32,
}

/// One requirement in the user's words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    pub location: Option<Location>,
    /// A row's name, or the instances that the enclosing `forall`s bound, as in
    /// `s = gms3, c = cab0`.
    pub label: Box<str>,
    /// Its source text, in a language where one statement makes many requirements.
    pub statement: Option<Arc<str>>,
}

/// `lower ≤ Σ terms ≤ upper`; a missing side is infinite.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    /// Within a model: sorted by variable, without repeats or zeros, and possibly empty.
    pub terms: Vec<(VarId, Rational)>,
    pub lower: Option<Rational>,
    pub upper: Option<Rational>,
    /// An indicator: the row only has to hold when this literal does.
    pub indicator: Option<Lit>,
    /// `None` for a row that only ties an auxiliary variable to its [`Definition`].
    pub origin: Option<OriginId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    Minimise,
    Maximise,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Objective {
    pub sense: Sense,
    /// Normalised.
    pub expression: Linear,
}

/// An instance of Integer Linear Programming Modulo Theories.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Model {
    pub variables: IndexVec<VarId, Variable>,
    pub(crate) rows: IndexVec<RowId, Row>,
    /// Lexicographic, the most important first. None asks for any solution.
    pub objectives: Vec<Objective>,
    /// Each refers only to variables that are undefined or defined earlier in this list.
    pub definitions: Vec<Definition>,
    pub maps: IndexVec<MapId, Map>,
    pub capacities: Vec<Capacity>,
    pub schedules: Vec<Schedule>,
    pub timings: IndexVec<TimingId, Timing>,
    pub memberships: Vec<Membership>,
    pub distincts: Vec<Distinct>,
    pub congruence: Congruence,
    pub texts: Texts,
    /// Whether some instances of a universal requirement are left out, so that this is only a
    /// relaxation.
    pub is_partial: bool,
    pub origins: IndexVec<OriginId, Origin>,
    /// The *delta*: a continuous variable in `[0, 1]` that must be positive. It states a strict
    /// inequality over the reals: `e < 0` is `e + delta ≤ 0`. Lowering it never breaks a row, and
    /// no objective mentions it.
    pub delta: Option<VarId>,
}

impl Model {
    pub fn add_row(&mut self, mut row: Row) -> RowId {
        normalise(&mut row.terms);
        row.terms.shrink_to_fit();
        self.rows.push(row)
    }

    /// Gives each timetable's relaxations their atoms. Once, when the variables have their numbers.
    pub fn add_relaxations(&mut self) {
        for (id, timing) in self.timings.enumerate() {
            self.schedules
                .extend(timing.relaxations(id, &self.maps[timing.map]));
        }
    }

    /// The `sched` atoms that were stated, for each of which a solution has offsets.
    pub fn stated_schedules(&self) -> impl Iterator<Item = &Schedule> {
        self.schedules
            .iter()
            .filter(|schedule| schedule.implied_by.is_none())
    }

    pub fn has_data_atoms(&self) -> bool {
        !self.memberships.is_empty() || !self.distincts.is_empty()
    }

    pub fn rows(&self) -> &IndexVec<RowId, Row> {
        &self.rows
    }
}
