//! What a user's own variables stand for.
//!
//! The search moves items, and whatever is a function of their places should follow by itself. A
//! model may leave that function unsaid, in three ways that are recovered here from its rows.
//!
//! - A *total* is in one equation, and otherwise only in objectives. It is the rest of the equation.
//! - A *flag* is a 0-1 variable that nothing wants to be 1 but rows `Σ a·x ≤ M·flag` over 0-1
//!   variables. It is the disjunction of those.
//! - A *peak* is an objective that is the largest of a few sums, written as a nest of absolute
//!   values. It becomes a scalar above each sum, so that all the sums near the top feel the pressure.

use longeron_model::{
    Definition, Function, Holder, Holders, IndexVec, Linear, Lit, Model, Objective, Rational, Row,
    RowId, Sense, VarId,
};
use longeron_techniques::{Parameters, Technique};
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_PEAK_SUMS: usize = 1024;
/// In terms written.
const MAX_PEAK_WORK: usize = 4_000_000;

pub struct Total {
    pub var: VarId,
    pub value: Linear,
}

/// An objective, turned to be minimised, without its stated constant and with no total in it.
pub enum Aim {
    Sum(Linear),
    Peak(Vec<Linear>),
}

impl Aim {
    pub fn sums(&self) -> &[Linear] {
        match self {
            Self::Sum(sum) => std::slice::from_ref(sum),
            Self::Peak(sums) => sums,
        }
    }
}

#[derive(Default)]
pub struct Wording {
    pub totals: Vec<Total>,
    pub flags: Vec<Definition>,
    pub aims: Vec<Aim>,
    /// The rows that hold once totals and flags have their values.
    pub implied: FxHashSet<RowId>,
}

fn stated_rows(model: &Model) -> impl Iterator<Item = (RowId, &Row)> {
    model
        .rows()
        .enumerate()
        .filter(|(_, row)| row.origin.is_some())
}

fn substitute(sum: &mut Linear, position: usize, value: &Linear, sign: &Rational) {
    let factor = sum.terms.remove(position).1 * sign;
    sum.terms
        .extend(value.terms.iter().map(|(var, own)| (*var, own * &factor)));
    sum.constant += &value.constant * factor;
    sum.normalise();
}

/// The user's unknowns that only rows and objectives depend on.
fn free_scalars(model: &Model) -> IndexVec<VarId, bool> {
    let is_linear = |holder| matches!(holder, Holder::Row | Holder::Indicator | Holder::Objective);
    let pinned = Holders::of(model).pinned(is_linear);
    let mut is_free: IndexVec<VarId, bool> = pinned.iter().map(|&is_pinned| !is_pinned).collect();
    for map in model.maps.iter() {
        for (_, var) in (0..map.items.len()).flat_map(|item| map.cells(item)) {
            is_free[var] = false;
        }
    }
    for definition in &model.definitions {
        is_free[definition.var] = false;
    }
    if is_free.iter().any(|&is_free| is_free) {
        for definition in &model.definitions {
            definition
                .function
                .clone()
                .for_each_operand(|var| is_free[*var] = false);
        }
    }
    is_free
}

impl Wording {
    pub fn new(model: &Model, objectives: &[Objective], parameters: &Parameters) -> Self {
        let minimised = |objective: &Objective| {
            let sign = Rational::from(if objective.sense == Sense::Minimise {
                1
            } else {
                -1
            });
            let terms = objective.expression.terms.iter();
            Linear {
                terms: terms.map(|(var, cost)| (*var, cost * &sign)).collect(),
                constant: Rational::ZERO,
            }
        };
        let mut sums: Vec<Linear> = objectives.iter().map(minimised).collect();
        let mut wording = Self::default();
        if !parameters.is_on(Technique::DependentVariables) {
            wording.aims = sums.into_iter().map(Aim::Sum).collect();
            return wording;
        }
        let is_free = free_scalars(model);
        if is_free.iter().any(|&is_free| is_free) {
            wording.find_totals(model, &is_free, &mut sums);
            wording.find_flags(model, &is_free, &sums);
        }
        let aim = |sum: Linear| peak(model, &sum).map_or(Aim::Sum(sum), Aim::Peak);
        wording.aims = sums.into_iter().map(aim).collect();
        wording
    }

    fn find_totals(
        &mut self,
        model: &Model,
        is_free: &IndexVec<VarId, bool>,
        objectives: &mut [Linear],
    ) {
        let mut uses = IndexVec::filled(is_free.len(), 0_u32);
        for (_, row) in stated_rows(model) {
            for var in row
                .terms
                .iter()
                .map(|term| term.0)
                .chain(row.indicator.map(|lit| lit.var))
            {
                uses[var] += 1;
            }
        }
        let is_whole = |(var, coefficient): &(VarId, Rational)| {
            model.variables[*var].is_integer() && coefficient.is_integer()
        };
        for (id, row) in
            stated_rows(model).filter(|(_, row)| row.indicator.is_none() && row.lower == row.upper)
        {
            let is_total = |term: &&(VarId, Rational)| is_free[term.0] && uses[term.0] == 1;
            let (Some((var, own)), Some(right)) = (row.terms.iter().rfind(is_total), &row.lower)
            else {
                continue;
            };
            let others = row.terms.iter().filter(|term| term.0 != *var);
            let value = Linear {
                terms: others
                    .map(|(other, coefficient)| (*other, -(coefficient / own)))
                    .collect(),
                constant: right / own,
            };
            if model.variables[*var].is_integer()
                && !(value.terms.iter().all(is_whole) && value.constant.is_integer())
            {
                continue;
            }
            for objective in objectives.iter_mut() {
                if let Some(position) = objective.terms.iter().position(|term| term.0 == *var) {
                    substitute(objective, position, &value, &Rational::ONE);
                }
            }
            self.implied.insert(id);
            self.totals.push(Total { var: *var, value });
        }
    }

    fn find_flags(
        &mut self,
        model: &Model,
        is_free: &IndexVec<VarId, bool>,
        objectives: &[Linear],
    ) {
        let mut may_be_flag: IndexVec<VarId, bool> = (model.variables.enumerate())
            .map(|(var, variable)| {
                is_free[var] && variable.is_binary() && variable.lower != variable.upper
            })
            .collect();
        let costs = objectives.iter().flat_map(|objective| &objective.terms);
        let bounded = self.totals.iter().filter(|total| {
            let variable = &model.variables[total.var];
            variable.lower.as_ref().is_some_and(Rational::is_positive)
        });
        let wanted = costs.filter(|term| term.1.is_negative());
        for (var, _) in wanted.chain(bounded.flat_map(|total| &total.value.terms)) {
            may_be_flag[*var] = false;
        }
        for total in &self.totals {
            may_be_flag[total.var] = false;
        }
        let mut demands = FxHashMap::<VarId, Vec<(RowId, Demand)>>::default();
        for (id, row) in stated_rows(model).filter(|(id, _)| !self.implied.contains(id)) {
            let raised = row.terms.iter().filter(|(_, coefficient)| {
                if coefficient.is_positive() {
                    row.lower.is_some()
                } else {
                    row.upper.is_some()
                }
            });
            let excuse = row.indicator.filter(|lit| !lit.positive).map(|lit| lit.var);
            for var in raised.map(|term| term.0).chain(excuse) {
                if may_be_flag[var] {
                    match Demand::read(row, var, model, is_free) {
                        Some(demand) => demands.entry(var).or_default().push((id, demand)),
                        None => may_be_flag[var] = false,
                    }
                }
            }
        }
        for var in model.variables.ids().filter(|&var| may_be_flag[var]) {
            let Some(demands) = demands.remove(&var) else {
                continue;
            };
            let mut causes = Vec::new();
            for (id, demand) in demands {
                causes.extend(demand.causes);
                if demand.is_all_it_says {
                    self.implied.insert(id);
                }
            }
            causes.sort_unstable();
            causes.dedup();
            self.flags.push(Definition {
                var,
                function: Function::Or(causes.into()),
            });
        }
    }

    /// Those that no stated row, aim or other definition needs.
    pub fn unused_absolute_values(&self, model: &Model) -> FxHashSet<VarId> {
        if !self.aims.iter().any(|aim| matches!(aim, Aim::Peak(_))) {
            return FxHashSet::default();
        }
        let is_absolute =
            |definition: &&Definition| matches!(definition.function, Function::Abs(_));
        let mut unused: FxHashSet<_> = model
            .definitions
            .iter()
            .filter(is_absolute)
            .map(|it| it.var)
            .collect();
        let in_aims = self
            .aims
            .iter()
            .flat_map(Aim::sums)
            .flat_map(|sum| &sum.terms);
        for (var, _) in stated_rows(model)
            .flat_map(|(_, row)| &row.terms)
            .chain(in_aims)
        {
            unused.remove(var);
        }
        for definition in model.definitions.iter().rev() {
            if !unused.contains(&definition.var) {
                definition
                    .function
                    .clone()
                    .for_each_operand(|var| _ = unused.remove(var));
            }
        }
        unused
    }

    /// The model's definitions must have their values.
    pub fn evaluate(&self, values: &mut IndexVec<VarId, Rational>) {
        for flag in &self.flags {
            values[flag.var] = flag.function.value(values);
        }
        for total in &self.totals {
            values[total.var] = total.value.value(values);
        }
    }
}

/// A row that needs a flag if any of its causes holds.
struct Demand {
    causes: Vec<Lit>,
    /// Whether it limits nothing once the flag is 1.
    is_all_it_says: bool,
}

impl Demand {
    fn read(
        row: &Row,
        flag: VarId,
        model: &Model,
        is_free: &IndexVec<VarId, bool>,
    ) -> Option<Self> {
        let (sign, mut room) = match (&row.lower, &row.upper) {
            (None, Some(upper)) => (Rational::ONE, upper.clone()),
            (Some(lower), None) => (-Rational::ONE, -lower),
            _ => return None,
        };
        if row.indicator.is_some_and(|lit| lit != !Lit::from(flag)) {
            return None;
        }
        let mut causes = Vec::new();
        let mut excess = Rational::ZERO;
        for (var, coefficient) in &row.terms {
            let weight = coefficient * &sign;
            if *var == flag {
                excess += weight;
                continue;
            }
            if is_free[*var] || !model.variables[*var].is_binary() {
                return None;
            }
            causes.push(Lit {
                var: *var,
                positive: weight.is_positive(),
            });
            room -= &weight.clone().min(Rational::ZERO);
            excess += weight.abs();
        }
        room.is_zero().then(|| Self {
            causes,
            is_all_it_says: row.indicator.is_some() || !excess.is_positive(),
        })
    }
}

/// The sums of which this one is the largest, if it has few absolute values and they nest.
fn peak(model: &Model, sum: &Linear) -> Option<Vec<Linear>> {
    let operands: FxHashMap<VarId, (usize, &Linear)> = (model.definitions.iter().enumerate())
        .filter_map(|(position, definition)| match &definition.function {
            Function::Abs(operand) => Some((definition.var, (position, &**operand))),
            _ => None,
        })
        .collect();
    let latest = |sum: &Linear| {
        let terms = sum.terms.iter().enumerate();
        let absolute = terms.filter_map(|(at, term)| Some((at, *operands.get(&term.0)?)));
        absolute.max_by_key(|(_, (position, _))| *position)
    };
    // A nest of k absolute values is the largest of k + 1 sums. Side by side they would give 2^k.
    let most = 1 + sum
        .terms
        .iter()
        .filter(|term| operands.contains_key(&term.0))
        .count();
    let mut due = vec![sum.clone()];
    let mut sums = Vec::new();
    let mut work_left = MAX_PEAK_WORK;
    while let Some(sum) = due.pop() {
        let Some((at, (_, operand))) = latest(&sum) else {
            sums.push(sum);
            continue;
        };
        if sum.terms[at].1.is_negative() || sums.len() + due.len() + 2 > most.min(MAX_PEAK_SUMS) {
            return None;
        }
        work_left = work_left.checked_sub(2 * (sum.terms.len() + operand.terms.len()))?;
        for sign in [Rational::ONE, -Rational::ONE] {
            let mut branch = sum.clone();
            substitute(&mut branch, at, operand, &sign);
            due.push(branch);
        }
    }
    (sums.len() > 2).then_some(sums)
}
