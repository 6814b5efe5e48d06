//! That a solution which uses a dropped row can use a kept one instead.
//!
//! A column is *free* if only rows, objectives and at most one `distinct` depend on its variable. The
//! other row must agree in all columns that are not, lie within the declared bounds, and add nothing
//! to a row's side or to an objective. Under a `distinct` of `n` variables it must have the same value
//! there, or be one of `n` such rows with different values, of which the other variables leave one.
//! An exchange moves no variable of another group, so the groups can take theirs in turn.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use longeron_model::{Atom, Model, Rational, Sense, Table, VarId};

use super::Group;
use crate::certificate::text::Cause;

/// Keeps a form's value within 128 bits.
const LARGEST_FACTOR: u64 = 1 << 40;

/// What an exchange of rows must respect.
#[derive(Default, PartialEq, Eq, Hash)]
struct Conditions {
    /// By column, the declared bounds.
    ranges: Vec<[Option<Rational>; 2]>,
    /// Forms in the cells that must not grow, with coprime integer factors.
    forms: BTreeSet<Vec<Rational>>,
    /// The free column that a `distinct` has, and the number of that atom's variables.
    key: Option<(usize, usize)>,
}

pub(super) fn check(model: &Model, groups: &[Group]) -> Result<(), Cause> {
    let mut checked = HashSet::new();
    for (position, (group, conditions)) in groups.iter().zip(&conditions(model, groups)).enumerate()
    {
        let (whole, kept) = (&group.whole, &group.atom.table);
        if !Arc::ptr_eq(whole, kept)
            && checked.insert((Arc::as_ptr(whole), Arc::as_ptr(kept), conditions))
        {
            compare(whole, kept, conditions)
                .map_err(|cause| format!("in group {position}, {cause}"))?;
        }
    }
    Ok(())
}

/// The variables that must keep their values, and for the others the size of a `distinct` that has them.
fn dependence(model: &Model, groups: &[Group]) -> (HashSet<VarId>, HashMap<VarId, usize>) {
    let mut fixed: HashSet<_> = model.delta.into_iter().collect();
    fixed.extend(
        model
            .rows()
            .iter()
            .filter_map(|row| Some(row.indicator?.var)),
    );
    let mut sizes = HashMap::new();
    for atom in model.atoms() {
        match atom {
            Atom::Schedule(_, schedule) => fixed.extend(&schedule.placed),
            Atom::Timing(_, timing) => fixed.extend(timing.variables()),
            Atom::Congruence(atom) => fixed.extend(atom.equations.iter().map(|it| it.lit.var)),
            Atom::Membership(atom) => fixed.extend(atom.indicator),
            Atom::Distinct(atom) => {
                let repeated = atom
                    .vars
                    .iter()
                    .filter(|&&var| sizes.insert(var, atom.vars.len()).is_some());
                fixed.extend(repeated);
            }
        }
    }
    let mut seen = HashSet::new();
    let columns = groups.iter().flat_map(|group| &group.atom.vars);
    fixed.extend(columns.filter(|&&var| !seen.insert(var)));
    (fixed, sizes)
}

fn conditions(model: &Model, groups: &[Group]) -> Vec<Conditions> {
    let (fixed, sizes) = dependence(model, groups);
    let mut all = Vec::new();
    let mut free = HashMap::new();
    for (position, group) in groups.iter().enumerate() {
        let mut conditions = Conditions::default();
        for (column, var) in group.atom.vars.iter().enumerate() {
            let variable = &model.variables[*var];
            conditions
                .ranges
                .push([variable.lower.clone(), variable.upper.clone()]);
            if fixed.contains(var) || sizes.contains_key(var) && conditions.key.is_some() {
                for sign in [Rational::ONE, -Rational::ONE] {
                    let mut form = vec![Rational::ZERO; group.atom.vars.len()];
                    form[column] = sign;
                    conditions.forms.insert(form);
                }
            } else {
                free.insert(*var, (position, column));
                conditions.key = conditions
                    .key
                    .or(sizes.get(var).map(|&size| (column, size)));
            }
        }
        all.push(conditions);
    }

    let mut forbid_growth = |terms: &[(VarId, Rational)], sign: Rational| {
        let mut parts = BTreeMap::new();
        for (var, factor) in terms {
            if let Some(&(group, column)) = free.get(var) {
                let zeros = || vec![Rational::ZERO; groups[group].atom.vars.len()];
                parts.entry(group).or_insert_with(zeros)[column] += factor * &sign;
            }
        }
        for (group, form) in parts {
            if form.iter().any(|factor| !factor.is_zero()) {
                let unit = Rational::common_unit(form.iter().filter(|factor| !factor.is_zero()));
                all[group]
                    .forms
                    .insert(form.iter().map(|factor| factor / &unit).collect());
            }
        }
    };
    for row in model.rows().iter() {
        if row.upper.is_some() {
            forbid_growth(&row.terms, Rational::ONE);
        }
        if row.lower.is_some() {
            forbid_growth(&row.terms, -Rational::ONE);
        }
    }
    for objective in &model.objectives {
        let sign = if objective.sense == Sense::Minimise {
            1
        } else {
            -1
        };
        forbid_growth(&objective.expression.terms, sign.into());
    }
    all
}

/// The conditions in machine integers.
struct Forms {
    /// Those that are there with both signs, and so must keep their values.
    level: Vec<Vec<i64>>,
    falling: Vec<Vec<i64>>,
}

impl Forms {
    /// `None` if a factor is too large.
    fn new(forms: &BTreeSet<Vec<Rational>>) -> Option<Self> {
        let small = |factor: &Rational| {
            factor
                .to_i64()
                .filter(|it| it.unsigned_abs() < LARGEST_FACTOR)
        };
        let mut sorted = Self {
            level: Vec::new(),
            falling: Vec::new(),
        };
        for form in forms {
            let opposite: Vec<_> = form.iter().map(|factor| -factor).collect();
            let factors = form.iter().map(small).collect::<Option<_>>()?;
            if !forms.contains(&opposite) {
                sorted.falling.push(factors);
            } else if opposite < *form {
                sorted.level.push(factors);
            }
        }
        Some(sorted)
    }
}

fn values(forms: &[Vec<i64>], cells: &[i64]) -> Vec<i128> {
    let product = |(&factor, &cell): (&i64, &i64)| i128::from(factor) * i128::from(cell);
    forms
        .iter()
        .map(|form| form.iter().zip(cells).map(product).sum())
        .collect()
}

fn rows(table: &Table) -> impl Iterator<Item = Vec<i64>> {
    (0..table.rows()).map(|row| table.columns.iter().map(|column| column[row]).collect())
}

/// A kept row that may stand in for others.
struct StandIn {
    falling: Vec<i128>,
    key: Option<i64>,
}

fn compare(whole: &Table, kept: &Table, conditions: &Conditions) -> Result<(), Cause> {
    let is_within = |(&cell, [lower, upper]): (&i64, &[Option<Rational>; 2])| {
        let cell = Rational::from(cell);
        lower.as_ref().is_none_or(|lower| *lower <= cell)
            && upper.as_ref().is_none_or(|upper| cell <= *upper)
    };
    let is_possible = |cells: &Vec<i64>| cells.iter().zip(&conditions.ranges).all(is_within);
    let key_of = |cells: &[i64]| conditions.key.map(|(column, _)| cells[column]);
    let needed = conditions.key.map_or(1, |(_, size)| size);

    let forms = Forms::new(&conditions.forms);
    let mut classes = HashMap::<_, Vec<_>>::new();
    if let Some(forms) = &forms {
        for cells in rows(kept).filter(is_possible) {
            let stand_in = StandIn {
                falling: values(&forms.falling, &cells),
                key: key_of(&cells),
            };
            classes
                .entry(values(&forms.level, &cells))
                .or_default()
                .push(stand_in);
        }
    }
    // The best come first, so that the scans below end early.
    for class in classes.values_mut() {
        let rank = |it: &StandIn| it.falling.iter().map(|&value| value as f64).sum::<f64>();
        class.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
    }
    let is_replaceable = |cells: &[i64]| {
        let Some(forms) = &forms else { return false };
        let own = values(&forms.falling, cells);
        let class = classes
            .get(&values(&forms.level, cells))
            .into_iter()
            .flatten();
        let mut better =
            class.filter(|it| it.falling.iter().zip(&own).all(|(its, own)| its <= own));
        let mut keys = BTreeSet::new();
        better.any(|it| it.key == key_of(cells) || keys.insert(it.key) && keys.len() >= needed)
    };

    let mut is_found: HashMap<_, _> = rows(kept).map(|cells| (cells, false)).collect();
    for cells in rows(whole) {
        match is_found.get_mut(&cells) {
            Some(is_found) => *is_found = true,
            None if !is_possible(&cells) || is_replaceable(&cells) => {}
            None => return Err(format!("no kept row can stand in for {cells:?}")),
        }
    }
    match rows(kept).find(|cells| !is_found[cells]) {
        Some(cells) => Err(format!("{cells:?} is no row of the join")),
        None => Ok(()),
    }
}
