//! The values of terms. Each has one representation, so that equal values compare equal.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use dashu_int::UBig;
use longeron_model::Rational;

use crate::sort::{Kind, Sort, Sorts};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Bool(bool),
    /// Also a character.
    Number(Rational),
    Bits(UBig),
    /// Of an uninterpreted sort.
    Element(u128),
    Data(usize, Rc<[Value]>),
    /// The background, and the entries that differ from it.
    Array(Rc<(Value, BTreeMap<Value, Value>)>),
    Set(Rc<BTreeSet<Value>>),
}

impl Value {
    /// Over a finite index sort, the background is the commonest element.
    pub fn array(
        index: Sort,
        mut background: Self,
        mut entries: BTreeMap<Self, Self>,
        sorts: &mut Sorts,
    ) -> Self {
        if let Some(count) = sorts
            .count(index)
            .filter(|&count| count <= 2 * entries.len() as u128)
        {
            for index in (0..count).filter_map(|at| Self::nth(index, at, sorts)) {
                entries.entry(index).or_insert_with(|| background.clone());
            }
            let mut tally = BTreeMap::new();
            for element in entries.values() {
                *tally.entry(element).or_insert(0) += 1;
            }
            background = tally
                .into_iter()
                .max_by_key(|entry| entry.1)
                .map_or(background, |entry| entry.0.clone());
        }
        entries.retain(|_, element| *element != background);
        Self::Array(Rc::new((background, entries)))
    }

    /// `None` for a datatype without finite values.
    pub fn any(sort: Sort, sorts: &mut Sorts) -> Option<Self> {
        Self::any_within(sort, sorts, &mut Vec::new())
    }

    fn any_within(sort: Sort, sorts: &mut Sorts, path: &mut Vec<Sort>) -> Option<Self> {
        match sorts[sort] {
            Kind::Array(_, element) => Some(Self::Array(Rc::new((
                Self::any_within(element, sorts, path)?,
                BTreeMap::new(),
            )))),
            Kind::Set(_) => Some(Self::Set(Rc::default())),
            _ if sorts.constructors(sort).is_empty() => Self::nth(sort, 0, sorts),
            _ if path.contains(&sort) => None,
            _ => {
                path.push(sort);
                let mut constructors: Vec<_> = (0..sorts.constructors(sort).len()).collect();
                constructors.sort_by_key(|&at| sorts.constructors(sort)[at].fields.len());
                let value = constructors.into_iter().find_map(|at| {
                    let fields = sorts
                        .fields(sort, at)
                        .into_iter()
                        .map(|field| Self::any_within(field, sorts, path));
                    Some(Self::Data(at, fields.collect::<Option<_>>()?))
                });
                path.pop();
                value
            }
        }
    }

    /// Different numbers give different values. A finite sort's values all have one, from 0. A
    /// recursive datatype's are about as deep as their numbers.
    pub fn nth(sort: Sort, number: u128, sorts: &mut Sorts) -> Option<Self> {
        let count = sorts.count(sort);
        if count.is_some_and(|count| number >= count) {
            return None;
        }
        Some(match (sorts[sort].clone(), count) {
            (Kind::Bool, _) => Self::Bool(number == 1),
            (Kind::Int | Kind::Real | Kind::Character, _) => {
                Self::Number(UBig::from(number).into())
            }
            (Kind::Bits(_), _) => Self::Bits(number.into()),
            (Kind::Set(element), _) => {
                let members = (0..128)
                    .filter(|at| number >> at & 1 == 1)
                    .map(|at| Self::nth(element, at, sorts));
                Self::Set(Rc::new(members.collect::<Option<_>>()?))
            }
            (Kind::Array(index, element), _) => {
                let base = sorts.count(element).unwrap_or(u128::MAX);
                let mut entries = BTreeMap::new();
                let mut rest = number;
                while rest > 0 {
                    entries.insert(
                        Self::nth(index, entries.len() as u128, sorts)?,
                        Self::nth(element, rest % base, sorts)?,
                    );
                    rest /= base;
                }
                Self::array(index, Self::nth(element, 0, sorts)?, entries, sorts)
            }
            _ if sorts.constructors(sort).is_empty() => Self::Element(number),
            (_, Some(_)) => Self::nth_of_finite(sort, number, sorts)?,
            (_, None) => Self::nth_of_infinite(sort, number, sorts)?,
        })
    }

    fn nth_of_finite(sort: Sort, mut number: u128, sorts: &mut Sorts) -> Option<Self> {
        for constructor in 0..sorts.constructors(sort).len() {
            let mut rest = number;
            let mut fields = Vec::new();
            let mut count = 1_u128;
            for field in sorts.fields(sort, constructor) {
                let base = sorts.count(field)?;
                fields.push(Self::nth(field, rest % base, sorts)?);
                rest /= base;
                count = count.saturating_mul(base);
            }
            if rest == 0 {
                return Some(Self::Data(constructor, fields.into()));
            }
            number -= count;
        }
        None
    }

    /// Follows infinite fields, a plain one if there is any, for as many steps as the number says.
    fn nth_of_infinite(mut sort: Sort, mut number: u128, sorts: &mut Sorts) -> Option<Self> {
        let mut path = Vec::new();
        let innermost = loop {
            let places: Vec<_> = (0..sorts.constructors(sort).len())
                .flat_map(|at| {
                    sorts
                        .fields(sort, at)
                        .into_iter()
                        .enumerate()
                        .map(move |(field, inner)| (at, field, inner))
                })
                .collect();
            let infinite: Vec<_> = places
                .into_iter()
                .filter(|place| sorts.count(place.2).is_none())
                .collect();
            match infinite
                .into_iter()
                .min_by_key(|place| !sorts.constructors(place.2).is_empty())
            {
                None => break Self::nth(sort, number, sorts)?,
                Some(_) if number == 0 => break Self::any(sort, sorts)?,
                Some((constructor, field, inner)) => {
                    path.push((sort, constructor, field));
                    sort = inner;
                    number -= u128::from(!sorts.constructors(inner).is_empty());
                }
            }
        };
        path.into_iter()
            .rev()
            .try_fold(innermost, |inner, (sort, constructor, field)| {
                let mut fields = sorts
                    .fields(sort, constructor)
                    .into_iter()
                    .map(|it| Self::any(it, sorts))
                    .collect::<Option<Vec<_>>>()?;
                fields[field] = inner;
                Some(Self::Data(constructor, fields.into()))
            })
    }
}
