//! What a model requires without a statement that says so: each unknown has its type, each computed
//! value of a `bounded` field lies in its range, and each function has one value for the same
//! arguments.
//!
//! These hold whatever a solution makes of the conditions around them, but a run on a solution
//! skips what those conditions make irrelevant. So flattening records them here, over the names of
//! the unknowns and apart from any model's numbering, and a solution is tried on the record.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use longeron_model::{Assignment, Function, Index, IndexVec, Linear, Location, Rational, VarId};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::table::{Base, Bounds, Field};

/// A value that a solution determines. Here a [`VarId`] is the position of a node.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Unknown(Box<str>),
    Placed {
        map: String,
        item: String,
        host: String,
    },
    Offset {
        timetable: String,
        item: String,
    },
    /// A function of earlier nodes.
    Defined(Function),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Range {
    value: Linear,
    lower: Rational,
    upper: Rational,
}

/// The field that a range is of, and where it was given its value.
#[derive(Clone, Debug)]
pub struct Site {
    pub field: Arc<str>,
    pub location: Location,
}

#[derive(Debug)]
pub struct Application {
    pub function: Arc<str>,
    pub arguments: Vec<Linear>,
    pub value: Linear,
}

#[derive(Debug, Default)]
pub struct Implicit {
    /// The types of the unknown numbers, by name.
    pub unknowns: IndexMap<Box<str>, (Base, Option<Bounds>), FxBuildHasher>,
    pub applications: Vec<Application>,
    /// The first names of the unknowns that have others in results. A run on a solution finds their
    /// values by these.
    pub places: FxHashSet<String>,
    nodes: IndexSet<Node, FxBuildHasher>,
    ranges: IndexMap<Range, Site, FxBuildHasher>,
}

/// Why a solution's value for an unknown number does not fit its type. A value that is left out is
/// 0.
pub fn type_fault(solution: &Assignment, name: &str, field: &Field) -> Option<String> {
    let number = solution.values.get(name);
    let value = number.cloned().unwrap_or_default();
    let cause = match field.ty.base {
        _ if number.is_none() && solution.texts.contains_key(name) => {
            "it is not a number".to_owned()
        }
        Base::Bool if !value.is_zero() && value != Rational::ONE => {
            format!("{value} is not 0 or 1")
        }
        Base::Int if !value.is_integer() => format!("{value} is not an integer"),
        _ => field.admit(&value).err()?,
    };
    Some(format!("`{name}`: {cause}"))
}

/// The expression over other variables, normalised.
pub fn renumbered(linear: &Linear, number: impl Fn(VarId) -> VarId) -> Linear {
    let terms = linear
        .terms
        .iter()
        .map(|(var, coefficient)| (number(*var), coefficient.clone()))
        .collect();
    let mut linear = Linear {
        terms,
        constant: linear.constant.clone(),
    };
    linear.normalise();
    linear
}

impl Implicit {
    /// Equal nodes get one position.
    pub fn add_node(&mut self, mut node: Node) -> VarId {
        match &mut node {
            Node::Defined(Function::Or(lits)) => lits.sort_unstable(),
            Node::Defined(
                Function::NonPositive(linear)
                | Function::Abs(linear)
                | Function::Quotient(linear, _)
                | Function::Remainder(linear, _),
            ) => linear.normalise(),
            Node::Defined(Function::Select(_, branches)) => {
                for branch in branches.iter_mut() {
                    branch.normalise();
                }
            }
            Node::Unknown(_) | Node::Placed { .. } | Node::Offset { .. } => {}
        }
        VarId::new(self.nodes.insert_full(node).0)
    }

    pub fn add_range(&mut self, value: Linear, Bounds { lower, upper }: Bounds, site: Site) {
        self.ranges
            .entry(Range {
                value,
                lower,
                upper,
            })
            .or_insert(site);
    }

    /// Takes over the ranges of a run that left none out, and says whether the model of this record
    /// can stand. It must require no other range, and may lack one only if it is a relaxation that
    /// later rows complete.
    pub fn reconcile(&mut self, complete: &Self, is_relaxation: bool) -> bool {
        let own_ranges = self.ranges.len();
        let mut numbers = IndexVec::<VarId, VarId>::default();
        for node in &complete.nodes {
            let mut node = node.clone();
            if let Node::Defined(function) = &mut node {
                function.for_each_operand(|operand| *operand = numbers[*operand]);
            }
            numbers.push(self.add_node(node));
        }
        for (range, site) in &complete.ranges {
            let value = renumbered(&range.value, |var| numbers[var]);
            self.ranges
                .entry(Range {
                    value,
                    ..range.clone()
                })
                .or_insert_with(|| site.clone());
        }
        let has_no_other = self.ranges.len() == complete.ranges.len();
        let lacks_none = self.ranges.len() == own_ranges;
        let has_every_unknown = complete
            .unknowns
            .keys()
            .all(|name| self.unknowns.contains_key(name))
            && complete.places.is_subset(&self.places);
        has_no_other && has_every_unknown && (lacks_none || is_relaxation)
    }

    /// What the solution breaks.
    pub fn faults(&self, solution: &Assignment) -> Vec<String> {
        let mut faults = Vec::new();
        for (name, (base, bounds)) in &self.unknowns {
            let own_name = name.rsplit('.').next().unwrap_or(name).to_owned();
            let field = Field {
                name: own_name,
                ty: (*base).into(),
                bounds: bounds.clone(),
            };
            faults.extend(type_fault(solution, name, &field));
        }
        // Definitions take their operands' types for granted.
        if !faults.is_empty() {
            return faults;
        }
        let values = self.values(solution);
        for (
            Range {
                value,
                lower,
                upper,
            },
            Site { field, location },
        ) in &self.ranges
        {
            let value = value.value(&values);
            if value < *lower || value > *upper {
                let Location { file, line } = location;
                faults.push(format!(
                    "{file}:{line}: `{field}` is bounded {lower} to {upper}, but this is {value}"
                ));
            }
        }
        let mut results = FxHashMap::default();
        for Application {
            function,
            arguments,
            value,
        } in &self.applications
        {
            let arguments: Vec<_> = arguments
                .iter()
                .map(|argument| argument.value(&values))
                .collect();
            let value = value.value(&values);
            if results
                .insert((function, arguments), value.clone())
                .is_some_and(|earlier| earlier != value)
            {
                faults.push(format!(
                    "`{function}` has two values for the same arguments"
                ));
            }
        }
        faults
    }

    fn values(&self, solution: &Assignment) -> IndexVec<VarId, Rational> {
        let mut values = IndexVec::default();
        for node in &self.nodes {
            let value = match node {
                Node::Unknown(name) => solution.values.get(&**name).cloned().unwrap_or_default(),
                Node::Placed { map, item, host } => {
                    (solution.hosts.get(map).and_then(|hosts| hosts.get(item)) == Some(host)).into()
                }
                Node::Offset { timetable, item } => {
                    let offset = solution
                        .offsets
                        .get(timetable)
                        .and_then(|offsets| offsets.get(item));
                    offset.copied().unwrap_or(0).into()
                }
                Node::Defined(function) => function.value(&values),
            };
            values.push(value);
        }
        values
    }
}
