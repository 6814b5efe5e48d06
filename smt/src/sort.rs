//! Sorts, each made once. A declared or defined sort's parameters stand in its body as
//! [`Kind::Parameter`].

use indexmap::IndexSet;
use longeron_model::{Index, index_type};
use rustc_hash::FxBuildHasher;

index_type!(pub Sort);

/// The last character of SMT-LIB's Unicode strings.
pub const LAST_CHARACTER: u32 = 0x2FFFF;
/// Datatypes that nest deeper than this are taken to be recursive.
const DEEPEST: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Bool,
    Int,
    Real,
    Character,
    Bits(usize),
    Array(Sort, Sort),
    Set(Sort),
    /// A position among the declarations, and the arguments.
    Declared(usize, Vec<Sort>),
    Parameter(usize),
}

#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: String,
    pub fields: Vec<(String, Sort)>,
}

/// An uninterpreted sort has no constructors.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: String,
    pub parameters: usize,
    pub constructors: Vec<Constructor>,
}

#[derive(Clone, Debug)]
pub struct Sorts {
    kinds: IndexSet<Kind, FxBuildHasher>,
    pub declarations: Vec<Declaration>,
}

impl Sort {
    pub const BOOL: Self = Self(0);
    pub const INT: Self = Self(1);
    pub const REAL: Self = Self(2);
    pub const CHARACTER: Self = Self(3);

    pub fn is_number(self) -> bool {
        self == Self::INT || self == Self::REAL
    }
}

impl Default for Sorts {
    fn default() -> Self {
        Self {
            kinds: [Kind::Bool, Kind::Int, Kind::Real, Kind::Character]
                .into_iter()
                .collect(),
            declarations: Vec::new(),
        }
    }
}

impl std::ops::Index<Sort> for Sorts {
    type Output = Kind;

    fn index(&self, sort: Sort) -> &Kind {
        &self.kinds[sort.index()]
    }
}

impl Kind {
    pub fn parts(&self) -> Vec<Sort> {
        match self {
            Self::Array(index, element) => vec![*index, *element],
            Self::Set(element) => vec![*element],
            Self::Declared(_, arguments) => arguments.clone(),
            _ => Vec::new(),
        }
    }

    fn with_parts(&self, parts: Vec<Sort>) -> Self {
        match self {
            Self::Array(..) => Self::Array(parts[0], parts[1]),
            Self::Set(_) => Self::Set(parts[0]),
            Self::Declared(declaration, _) => Self::Declared(*declaration, parts),
            plain => plain.clone(),
        }
    }
}

impl Sorts {
    pub fn make(&mut self, kind: Kind) -> Sort {
        Sort::new(self.kinds.insert_full(kind).0)
    }

    /// Counting each occurrence of a part.
    pub fn size(&self, sort: Sort) -> usize {
        1 + self[sort]
            .parts()
            .into_iter()
            .map(|part| self.size(part))
            .sum::<usize>()
    }

    pub fn substitute(&mut self, sort: Sort, arguments: &[Sort]) -> Sort {
        match self[sort].clone() {
            Kind::Parameter(at) => arguments.get(at).copied().unwrap_or(sort),
            kind => {
                let parts = kind
                    .parts()
                    .into_iter()
                    .map(|part| self.substitute(part, arguments))
                    .collect();
                self.make(kind.with_parts(parts))
            }
        }
    }

    /// Binds the parameters in `pattern` to what `sort` has in their places.
    pub fn infer(&self, pattern: Sort, sort: Sort, arguments: &mut [Option<Sort>]) {
        match &self[pattern] {
            Kind::Parameter(at) => _ = arguments[*at].get_or_insert(sort),
            kind => {
                for (own, other) in kind.parts().into_iter().zip(self[sort].parts()) {
                    self.infer(own, other, arguments);
                }
            }
        }
    }

    /// Empty unless it is a datatype.
    pub fn constructors(&self, sort: Sort) -> &[Constructor] {
        if let Kind::Declared(declaration, _) = self[sort] {
            &self.declarations[declaration].constructors
        } else {
            &[]
        }
    }

    pub fn fields(&mut self, sort: Sort, constructor: usize) -> Vec<Sort> {
        let arguments = self[sort].parts();
        let fields = self.constructors(sort)[constructor].fields.clone();
        fields
            .into_iter()
            .map(|field| self.substitute(field.1, &arguments))
            .collect()
    }

    /// Whether its terms stand only for classes of the congruence.
    pub fn is_opaque(&self, sort: Sort) -> bool {
        matches!(
            self[sort],
            Kind::Array(..) | Kind::Set(_) | Kind::Declared(..)
        )
    }

    pub fn width(&self, sort: Sort) -> Option<usize> {
        if let Kind::Bits(width) = self[sort] {
            Some(width)
        } else {
            None
        }
    }

    /// The number of its values, saturating. `None` if it is infinite, as an uninterpreted sort may
    /// be.
    pub fn count(&mut self, sort: Sort) -> Option<u128> {
        self.count_within(sort, &mut Vec::new())
    }

    fn count_within(&mut self, sort: Sort, path: &mut Vec<Sort>) -> Option<u128> {
        let power = |base: u128, exponent: u128| base.saturating_pow(exponent.min(128) as u32);
        match self[sort] {
            Kind::Bool => Some(2),
            Kind::Character => Some(u128::from(LAST_CHARACTER) + 1),
            Kind::Bits(width) => Some(power(2, width as u128)),
            Kind::Set(element) => Some(power(2, self.count_within(element, path)?)),
            Kind::Array(index, element) => match self.count_within(element, path)? {
                1 => Some(1),
                values => Some(power(values, self.count_within(index, path)?)),
            },
            _ if self.constructors(sort).is_empty()
                || path.contains(&sort)
                || path.len() > DEEPEST =>
            {
                None
            }
            _ => {
                path.push(sort);
                let count =
                    (0..self.constructors(sort).len()).try_fold(0_u128, |sum, constructor| {
                        let mut fields = self.fields(sort, constructor).into_iter();
                        Some(sum.saturating_add(fields.try_fold(1_u128, |all, it| {
                            Some(all.saturating_mul(self.count_within(it, path)?))
                        })?))
                    });
                path.pop();
                count
            }
        }
    }
}
