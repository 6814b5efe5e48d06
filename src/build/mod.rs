//! Models made by a program.
//!
//! ```
//! use longeron::build::Builder;
//! use longeron::{Options, Rational};
//!
//! let mut builder = Builder::new();
//! let (crates, fuel) = (builder.integer("crates", 0..=10), builder.real("fuel", 0..));
//! builder.require((4 * crates + 3 * fuel).at_most(25));
//! builder.require(crates.greater_than(3).implies(fuel.at_least(2)));
//! builder.maximise(5 * crates + fuel);
//!
//! let outcome = builder.build()?.solve(&Options::new())?;
//! assert_eq!(outcome.objective().unwrap().to_string(), "23");
//! assert_eq!(outcome.solution.unwrap().evaluate(crates), Some(Rational::from_integer(4.into())));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Builder::sched`], [`Builder::timetable`] and [`Builder::member`] show the theories.

mod auxiliary;
mod expr;
mod formula;
mod maps;
mod tables;
mod timetables;

use std::collections::{HashMap, HashSet};
use std::ops::{Bound, RangeBounds};
use std::panic::Location;
use std::sync::atomic::{AtomicU64, Ordering};

use longeron_frontends::{self as frontends, Step};
use longeron_model::{self as model, Objective, Origin, OriginId, Sense, VarKind, Variable};

pub use expr::{Expr, Var};
pub use formula::Formula;
pub use maps::Map;
pub use tables::Table;
pub use timetables::{Processor, Timetable};

use crate::Model;

/// Why [`Builder::build`] gave no model.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{location}: {cause}")]
#[non_exhaustive]
pub struct BuildError {
    /// The first call that was at fault.
    pub location: &'static Location<'static>,
    /// What is wrong with it. The wording may change between versions.
    pub cause: String,
}

/// Whose unknowns something is made of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Owner {
    #[default]
    Nobody,
    Builder(u64),
    Several,
}

impl Owner {
    fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nobody, owner) | (owner, Self::Nobody) => owner,
            _ if self == other => self,
            _ => Self::Several,
        }
    }

    fn is_within(self, builder: Self) -> bool {
        self == Self::Nobody || self == builder
    }
}

/// Collects unknowns, requirements and objectives.
///
/// Mistakes, such as a name used twice, are reported by [`build`](Self::build). Each requirement
/// remembers the line that made it, which [`Model::explain`] cites.
#[derive(Debug)]
pub struct Builder {
    owner: Owner,
    /// All but its rows.
    model: model::Model,
    formulas: Vec<(Vec<Step>, OriginId)>,
    names: HashSet<String>,
    /// The cells of maps that a `sched` covers.
    scheduled: HashSet<Var>,
    defined: HashMap<model::Function, model::VarId>,
    mistake: Option<BuildError>,
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}

impl Builder {
    /// An empty model.
    pub fn new() -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        Self {
            owner: Owner::Builder(COUNT.fetch_add(1, Ordering::Relaxed)),
            model: Default::default(),
            formulas: Default::default(),
            names: Default::default(),
            scheduled: Default::default(),
            defined: Default::default(),
            mistake: Default::default(),
        }
    }

    /// An unknown that is 0 or 1.
    #[track_caller]
    pub fn boolean(&mut self, name: impl Into<String>) -> Var {
        self.integer(name, 0..=1)
    }

    /// An unknown integer in a range such as `0..=9`, `1..` or `..`.
    #[track_caller]
    pub fn integer(&mut self, name: impl Into<String>, range: impl RangeBounds<i64>) -> Var {
        self.declare(
            name.into(),
            VarKind::Integer,
            [range.start_bound(), range.end_bound()],
        )
    }

    /// An unknown rational in a range. A bound that is no integer is a
    /// [requirement](Self::require).
    #[track_caller]
    pub fn real(&mut self, name: impl Into<String>, range: impl RangeBounds<i64>) -> Var {
        let var = self.declare(
            name.into(),
            VarKind::Continuous,
            [range.start_bound(), range.end_bound()],
        );
        if let Bound::Excluded(&lower) = range.start_bound() {
            self.require(var.greater_than(lower));
        }
        if let Bound::Excluded(&upper) = range.end_bound() {
            self.require(var.less_than(upper));
        }
        var
    }

    /// The formula has to hold.
    #[track_caller]
    pub fn require(&mut self, formula: Formula) {
        self.require_named("", formula);
    }

    /// As [`require`](Self::require), with a name for explanations and [duals](crate::Duals).
    #[track_caller]
    pub fn require_named(&mut self, name: impl Into<String>, formula: Formula) {
        let is_row = matches!(&formula.steps[..], [Step::Compare(_, relation)] if relation.sides().is_some());
        let origin = self.origin(name.into(), (!is_row).then_some("a formula"));
        if self.owns(formula.owner) {
            self.formulas.push((formula.steps, origin));
        }
    }

    /// Adds an objective. Several are lexicographic, the first most important.
    #[track_caller]
    pub fn minimise(&mut self, expr: impl Into<Expr>) {
        self.optimise(Sense::Minimise, expr.into());
    }

    /// As [`minimise`](Self::minimise), in the other direction.
    #[track_caller]
    pub fn maximise(&mut self, expr: impl Into<Expr>) {
        self.optimise(Sense::Maximise, expr.into());
    }

    /// The model so far. More can be added afterwards, for another.
    #[track_caller]
    pub fn build(&self) -> Result<Model, BuildError> {
        let location = Location::caller();
        self.mistake.clone().map_or(Ok(()), Err)?;
        let model =
            frontends::assemble(self.model.clone(), &self.formulas).map_err(
                |error| match error {
                    frontends::ReadError::Invalid(diagnostic) => BuildError {
                        location,
                        cause: diagnostic.cause,
                    },
                    error => BuildError {
                        location,
                        cause: error.to_string(),
                    },
                },
            )?;
        let mut model = Model::new(frontends::Loaded {
            model,
            warnings: Vec::new(),
            program: None,
        });
        model.built = (self.owner, self.model.variables.len());
        Ok(model)
    }

    #[track_caller]
    fn declare(&mut self, name: String, kind: VarKind, range: [Bound<&i64>; 2]) -> Var {
        let step = i64::from(kind == VarKind::Integer);
        let [lower, upper] =
            [(range[0], step), (range[1], -step)].map(|(end, inwards)| match end {
                Bound::Included(&end) => Some(model::Rational::from(end)),
                Bound::Excluded(&end) => {
                    Some(model::Rational::from(end) + model::Rational::from(inwards))
                }
                Bound::Unbounded => None,
            });
        self.claim(&name);
        let is_empty = lower.is_some() && upper.is_some() && lower > upper;
        self.ensure(!is_empty, || format!("the range of `{name}` is empty"));
        Var {
            id: self.model.variables.push(Variable {
                kind,
                lower,
                upper,
                name: Some(name.into()),
            }),
            owner: self.owner,
        }
    }

    #[track_caller]
    fn optimise(&mut self, sense: Sense, expr: Expr) {
        if self.owns(expr.owner) {
            self.model.objectives.push(Objective {
                sense,
                expression: expr.linear,
            });
        }
    }

    /// Without a statement, an explanation shows the row.
    #[track_caller]
    fn origin(&mut self, label: String, statement: Option<&str>) -> OriginId {
        let file = Location::caller().file().into();
        let line = Location::caller().line();
        let location = Some(model::Location { file, line });
        self.model.origins.push(Origin {
            location,
            label: label.into(),
            statement: statement.map(Into::into),
        })
    }

    /// Results and solution files go by name.
    #[track_caller]
    fn claim(&mut self, name: &str) {
        let is_new = self.names.insert(name.to_owned());
        self.ensure(is_new, || format!("the name `{name}` is used twice"));
        self.ensure(!name.is_empty(), || "a name cannot be empty".to_owned());
    }

    #[track_caller]
    fn owns(&mut self, owner: Owner) -> bool {
        self.ensure(owner.is_within(self.owner), || {
            "this uses an unknown or a map of another builder".to_owned()
        })
    }

    /// Keeps the first mistake, and returns `holds`.
    #[track_caller]
    fn ensure(&mut self, holds: bool, cause: impl FnOnce() -> String) -> bool {
        if !holds && self.mistake.is_none() {
            self.mistake = Some(BuildError {
                location: Location::caller(),
                cause: cause(),
            });
        }
        holds
    }
}
