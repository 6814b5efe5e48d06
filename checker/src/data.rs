//! What follows from `in` and `distinct` within a box of bounds.
//!
//! Several atoms are joined on the variables that they share. A claim then holds if no joined row
//! in the box breaks it, and the rows in a box are found by scanning the column that the box
//! narrows most.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use longeron_model::{Membership, Model, Rational, Table, VarId};

/// Beyond this a join is refused, rather than left to exhaust the memory.
const MAX_ROWS: usize = 1 << 28;

/// Inclusive, by variable. An end at the limit of its type is infinite.
#[derive(Default)]
pub(crate) struct Bounds(BTreeMap<VarId, (i64, i64)>);

impl Bounds {
    pub fn narrow(&mut self, var: VarId, (lower, upper): (i64, i64)) {
        let known = self.of(var);
        self.0.insert(var, (known.0.max(lower), known.1.min(upper)));
    }

    fn of(&self, var: VarId) -> (i64, i64) {
        self.0.get(&var).copied().unwrap_or((i64::MIN, i64::MAX))
    }
}

struct Joined {
    table: Arc<Table>,
    /// By column: the rows in its order.
    orders: Vec<OnceLock<Vec<u32>>>,
}

impl Joined {
    fn within<'a>(&'a self, ranges: &'a [(i64, i64)]) -> impl Iterator<Item = usize> + 'a {
        let columns = &self.table.columns;
        let slice = |at: usize| {
            let column = &columns[at];
            let (lower, upper) = ranges[at];
            let order = self.orders[at].get_or_init(|| {
                let mut order: Vec<u32> = (0..column.len() as u32).collect();
                order.sort_unstable_by_key(|&row| column[row as usize]);
                order
            });
            let from = &order[order.partition_point(|&row| column[row as usize] < lower)..];
            &from[..from.partition_point(|&row| column[row as usize] <= upper)]
        };
        let narrowest = (0..columns.len())
            .map(slice)
            .min_by_key(|rows| rows.len())
            .unwrap_or_default();
        let is_inside = move |&row: &usize| {
            columns
                .iter()
                .zip(ranges)
                .all(|(column, range)| (range.0..=range.1).contains(&column[row]))
        };
        narrowest.iter().map(|&row| row as usize).filter(is_inside)
    }
}

/// Each table's address, and where its columns stand among the joined ones.
type Shape = Vec<(usize, Vec<usize>)>;

#[derive(Default)]
pub(crate) struct Data(Mutex<HashMap<Shape, Arc<Joined>>>);

/// `places` are the positions of `right`'s columns in the result. Those that `left` lacks come in
/// order.
fn join(left: &Table, right: &Table, places: &[usize]) -> Result<Table, String> {
    let (shared, own): (Vec<_>, Vec<_>) =
        (0..places.len()).partition(|&at| places[at] < left.columns.len());
    let key = |row: u32| {
        shared
            .iter()
            .map(move |&at| right.columns[at][row as usize])
    };
    let mut order: Vec<u32> = (0..right.rows() as u32).collect();
    order.sort_unstable_by(|&a, &b| key(a).cmp(key(b)));
    let mut columns = vec![Vec::new(); left.columns.len() + own.len()];
    for row in 0..left.rows() {
        let wanted = || shared.iter().map(|&at| left.columns[places[at]][row]);
        let from = &order[order.partition_point(|&other| key(other).lt(wanted()))..];
        for &other in from.iter().take_while(|&&other| key(other).eq(wanted())) {
            let cells = left
                .columns
                .iter()
                .map(|column| column[row])
                .chain(own.iter().map(|&at| right.columns[at][other as usize]));
            for (column, cell) in columns.iter_mut().zip(cells) {
                column.push(cell);
            }
        }
        if columns[0].len() > MAX_ROWS {
            return Err("the join of these atoms is too large".to_owned());
        }
    }
    Ok(Table { columns })
}

impl Data {
    fn joined(&self, atoms: &[&Membership]) -> Result<(Vec<VarId>, Arc<Joined>), String> {
        let mut vars = Vec::new();
        let mut place = |var: &VarId| {
            vars.iter()
                .position(|known| known == var)
                .unwrap_or_else(|| {
                    vars.push(*var);
                    vars.len() - 1
                })
        };
        let shape: Shape = atoms
            .iter()
            .map(|atom| {
                (
                    Arc::as_ptr(&atom.table).addr(),
                    atom.vars.iter().map(&mut place).collect(),
                )
            })
            .collect();
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !known.contains_key(&shape) {
            let mut table = atoms.first().ok_or("no atom is named")?.table.clone();
            for (atom, (_, places)) in atoms.iter().zip(&shape).skip(1) {
                table = Arc::new(join(&table, &atom.table, places)?);
            }
            known.insert(
                shape.clone(),
                Arc::new(Joined {
                    table,
                    orders: vec![OnceLock::new(); vars.len()],
                }),
            );
        }
        Ok((vars, known[&shape].clone()))
    }

    /// The variables of these atoms, in the order in which they first appear, and their join.
    pub fn join(&self, atoms: &[&Membership]) -> Result<(Vec<VarId>, Arc<Table>), String> {
        let (vars, joined) = self.joined(atoms)?;
        Ok((vars, joined.table.clone()))
    }

    /// That no row in the box has `Σ terms > limit`. Without terms and with a negative limit, that
    /// there is no row.
    pub fn check_members(
        &self,
        model: &Model,
        atoms: &[usize],
        bounds: &Bounds,
        terms: &[(VarId, i64)],
        limit: i128,
    ) -> Result<(), String> {
        let atom = |&at: &usize| {
            model
                .memberships
                .get(at)
                .ok_or_else(|| format!("the model has no membership atom {at}"))
        };
        let atoms: Vec<_> = atoms.iter().map(atom).collect::<Result<_, _>>()?;
        if atoms.iter().any(|atom| {
            atom.indicator
                .is_some_and(|indicator| bounds.of(indicator).0 < 1)
        }) {
            return Err("an atom's guard is not known to hold".to_owned());
        }
        let (vars, joined) = self.joined(&atoms)?;
        let column = |&(var, coefficient): &(VarId, i64)| {
            Some((
                &joined.table.columns[vars.iter().position(|&own| own == var)?],
                i128::from(coefficient),
            ))
        };
        let terms: Vec<_> = terms
            .iter()
            .map(column)
            .collect::<Option<_>>()
            .ok_or("the claim has a variable that the atoms lack")?;
        let ranges: Vec<_> = vars.iter().map(|&var| bounds.of(var)).collect();
        let activity = |row: usize| {
            terms.iter().try_fold(0_i128, |sum, (column, coefficient)| {
                sum.checked_add(coefficient * i128::from(column[row]))
            })
        };
        let breaking = joined
            .within(&ranges)
            .find(|&row| activity(row).is_none_or(|sum| sum > limit));
        breaking.map_or(Ok(()), |row| {
            Err(format!(
                "the row {:?} is a counterexample",
                joined
                    .table
                    .columns
                    .iter()
                    .map(|column| column[row])
                    .collect::<Vec<_>>()
            ))
        })
    }

    /// The first atom that a solution breaks.
    pub fn check_solution(
        &self,
        model: &Model,
        value: impl Fn(VarId) -> Rational,
    ) -> Result<(), String> {
        for (at, atom) in model.memberships.iter().enumerate().filter(|(_, atom)| {
            atom.indicator
                .is_none_or(|indicator| !value(indicator).is_zero())
        }) {
            let point: Option<Vec<_>> = atom
                .vars
                .iter()
                .map(|&var| value(var).to_i64().map(|cell| (cell, cell)))
                .collect();
            let joined = self.joined(&[atom])?.1;
            if point.is_none_or(|point| joined.within(&point).next().is_none()) {
                return Err(format!("the solution breaks membership atom {at}"));
            }
        }
        let repeats = |atom: &longeron_model::Distinct| {
            atom.vars
                .iter()
                .map(|&var| value(var))
                .collect::<BTreeSet<_>>()
                .len()
                < atom.vars.len()
        };
        model
            .distincts
            .iter()
            .position(repeats)
            .map_or(Ok(()), |at| {
                Err(format!("the solution breaks distinct atom {at}"))
            })
    }
}

/// That those of `vars` which the box bounds on both sides have fewer values among them than they
/// are. A variable's values are those within its bounds that every atom without an indicator has in
/// its column.
pub(crate) fn check_pigeonhole(
    model: &Model,
    vars: &[VarId],
    bounds: &Bounds,
) -> Result<(), String> {
    let is_bounded = |var: &VarId| {
        bounds
            .0
            .get(var)
            .is_some_and(|range| range.0 > i64::MIN && range.1 < i64::MAX)
    };
    let members: BTreeSet<_> = vars.iter().copied().filter(is_bounded).collect();
    let (lower, upper) = members
        .iter()
        .map(|&var| bounds.of(var))
        .fold((i64::MAX, i64::MIN), |span, range| {
            (span.0.min(range.0), span.1.max(range.1))
        });
    if !members.is_empty() && i128::from(upper) - i128::from(lower) + 1 < members.len() as i128 {
        return Ok(());
    }
    let mut columns = BTreeMap::<VarId, Vec<&Vec<i64>>>::new();
    for atom in model
        .memberships
        .iter()
        .filter(|atom| atom.indicator.is_none())
    {
        for (&var, column) in atom.vars.iter().zip(&atom.table.columns) {
            columns.entry(var).or_default().push(column);
        }
    }
    let mut values = BTreeSet::new();
    let mut seen = BTreeSet::new();
    for &var in &members {
        let columns = columns
            .get(&var)
            .ok_or("the variables have enough values")?;
        let range = bounds.of(var);
        if seen.insert((
            columns
                .iter()
                .map(|column| column.as_ptr())
                .collect::<Vec<_>>(),
            range,
        )) {
            let sets = columns.iter().map(|column| {
                column
                    .iter()
                    .copied()
                    .filter(|cell| (range.0..=range.1).contains(cell))
                    .collect::<BTreeSet<_>>()
            });
            values.extend(sets.reduce(|a, b| &a & &b).unwrap_or_default());
        }
    }
    if values.len() < members.len() {
        Ok(())
    } else {
        Err("the variables have enough values".to_owned())
    }
}

/// That `Σ terms ≤ limit`, where the terms are some of `vars`, all with coefficient 1 or all with
/// -1. They are at best consecutive from the furthest of their declared bounds.
pub(crate) fn check_spread(
    model: &Model,
    vars: &[VarId],
    terms: &[(VarId, i64)],
    limit: i128,
) -> Result<(), String> {
    let own = vars.iter().collect::<BTreeSet<_>>();
    let sign = terms.first().map_or(1, |term| term.1);
    let top = |&(var, coefficient): &(VarId, i64)| {
        let variable = model
            .variables
            .as_slice()
            .get(longeron_model::Index::index(var))
            .filter(|_| own.contains(&var) && coefficient == sign && sign.unsigned_abs() == 1)?;
        if sign > 0 {
            variable.upper.clone()
        } else {
            variable.lower.clone().map(|lower| -lower)
        }
    };
    let tops: Vec<_> = terms
        .iter()
        .map(top)
        .collect::<Option<_>>()
        .ok_or("the claim is not a sum of the atom's bounded variables")?;
    let count = terms.len() as i128;
    let most = tops.into_iter().max().unwrap_or_default().floor() * Rational::from(count)
        - Rational::from(count * (count - 1) / 2);
    if most <= Rational::from(limit) {
        Ok(())
    } else {
        Err(format!("the sum can reach {most}"))
    }
}
