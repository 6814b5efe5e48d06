//! The BOUNDS section, and the bounds of a column that it does not mention.

use longeron_model::{Rational, Variable};

use super::Remark;
use super::columns::Columns;
use super::name::Name;
use super::number::Limit;

pub(super) struct Column<'a> {
    /// Where the file last named it.
    pub name: &'a str,
    pub integer: bool,
    pub is_semi_continuous: bool,
    lower: Option<Limit>,
    upper: Option<Limit>,
}

#[derive(Clone, Copy)]
enum Kind {
    Lower {
        integer: bool,
    },
    Upper {
        integer: bool,
    },
    Fixed,
    Free,
    NoLower,
    NoUpper,
    Binary,
    /// Its value is the upper bound, with 0 for none.
    SemiContinuous {
        integer: bool,
    },
}

impl Kind {
    fn parse(field: &str) -> Result<Self, Remark<'_>> {
        let code = <[u8; 2]>::try_from(field.as_bytes()).unwrap_or_default();
        Ok(match &code.map(|byte| byte.to_ascii_uppercase()) {
            b"LO" => Self::Lower { integer: false },
            b"LI" => Self::Lower { integer: true },
            b"UP" => Self::Upper { integer: false },
            b"UI" => Self::Upper { integer: true },
            b"FX" => Self::Fixed,
            b"FR" => Self::Free,
            b"MI" => Self::NoLower,
            b"PL" => Self::NoUpper,
            b"BV" => Self::Binary,
            b"SC" => Self::SemiContinuous { integer: false },
            b"SI" => Self::SemiContinuous { integer: true },
            _ => {
                let cause = format!(
                    "expected the bound type UP, LO, FX, FR, MI, PL, BV, LI, UI, SC or SI, found `{field}`"
                );
                return Err(Remark::new(field, cause));
            }
        })
    }

    fn needs_value(self) -> bool {
        matches!(self, Self::Lower { .. } | Self::Upper { .. } | Self::Fixed)
    }
}

impl<'a> Columns<'a> {
    pub fn bound(
        &mut self,
        line: &'a str,
        fields: &[&'a str],
        warnings: &mut Vec<Remark<'a>>,
    ) -> Result<(), Remark<'a>> {
        let kind = Kind::parse(fields[0])?;
        // The set's name is optional, and so is a value that the type has no use for.
        let (set, name, value) = match fields[1..] {
            [set, name, value] => (Some(set), name, Some(value)),
            [set, name]
                if !kind.needs_value()
                    && (self.by_name.contains_key(&Name::new(name))
                        || Limit::parse(name).is_err()) =>
            {
                (Some(set), name, None)
            }
            [name, value] => (None, name, Some(value)),
            [name] if !kind.needs_value() => (None, name, None),
            _ => {
                return Err(Remark::new(
                    line,
                    "expected a bound's type, a set's name, a column and a number",
                ));
            }
        };
        let value = value.map_or(Ok(Limit::ZERO), Limit::parse)?;
        let var = self.find(name)?;
        if self.bound_set.admits(set, warnings) {
            self.declared[var].apply(name, kind, value, warnings);
        }
        Ok(())
    }
}

impl<'a> Column<'a> {
    pub fn new(name: &'a str) -> Self {
        Self {
            name,
            integer: false,
            is_semi_continuous: false,
            lower: None,
            upper: None,
        }
    }

    fn apply(&mut self, name: &'a str, kind: Kind, value: Limit, warnings: &mut Vec<Remark<'a>>) {
        self.name = name;
        self.integer |= matches!(
            kind,
            Kind::Lower { integer: true }
                | Kind::Upper { integer: true }
                | Kind::Binary
                | Kind::SemiContinuous { integer: true }
        );
        match kind {
            Kind::Lower { .. } => value.replace(&mut self.lower, name, warnings),
            Kind::Upper { .. } => value.replace(&mut self.upper, name, warnings),
            Kind::SemiContinuous { .. } => {
                self.is_semi_continuous = true;
                self.upper = Some(if value == Limit::ZERO {
                    Limit::PlusInfinity
                } else {
                    value
                });
            }
            Kind::Fixed => {
                self.lower = Some(value.clone());
                self.upper = Some(value);
            }
            Kind::Free => {
                self.lower = Some(Limit::MinusInfinity);
                self.upper = Some(Limit::PlusInfinity);
            }
            Kind::NoLower => self.lower = Some(Limit::MinusInfinity),
            Kind::NoUpper => self.upper = Some(Limit::PlusInfinity),
            Kind::Binary => {
                self.lower = Some(Limit::ZERO);
                self.upper = Some(Limit::Finite(Rational::ONE));
            }
        }
    }

    pub fn finish(self, warnings: &mut Vec<Remark<'a>>) -> Variable {
        let Self {
            name,
            integer,
            mut lower,
            upper,
            ..
        } = self;
        let is_binary = integer && lower.is_none() && upper.is_none();
        if lower.is_none() && upper.as_ref().is_some_and(Limit::is_negative) {
            let cause = format!(
                "`{name}` has a negative upper bound and no lower one, so it is unbounded below"
            );
            warnings.push(Remark::new(name, cause));
            lower = Some(Limit::MinusInfinity);
        }
        let upper = upper.or(is_binary.then_some(Limit::Finite(Rational::ONE)));
        Limit::variable(name, integer, lower, upper, warnings)
    }
}
