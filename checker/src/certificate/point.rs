//! Checks a solution, and a ray from it.

use dashu_base::Signed;
use dashu_int::{IBig, UBig};
use longeron_model::{Index, IndexVec, Model, Rational, Timing, VarId};
use rayon::prelude::*;

use super::constraint::Constraint;
use super::problem::{Problem, sides};
use super::text::Cause;
use super::vector::Vector;
use crate::scheduling::check_timetable;
use crate::timing::check_timing;

/// A value for every variable, over one denominator.
pub(super) struct Point {
    numerators: Vec<IBig>,
    denominator: UBig,
}

impl Point {
    pub fn new(vector: Vector, variables: usize) -> Self {
        let mut numerators = vec![IBig::ZERO; variables];
        for (var, value) in vector.entries {
            numerators[var as usize] = value;
        }
        Self {
            numerators,
            denominator: vector.denominator,
        }
    }

    fn is_zero(&self, var: VarId) -> bool {
        self.numerators[var.index()].is_zero()
    }

    pub fn value(&self, var: VarId) -> Rational {
        Rational::from_parts(
            self.numerators[var.index()].clone(),
            self.denominator.clone(),
        )
    }

    pub fn values(&self, model: &Model) -> IndexVec<VarId, Rational> {
        model.variables.ids().map(|var| self.value(var)).collect()
    }

    /// What the model's objectives come to with this point's decisions. Rows may tie an auxiliary
    /// variable to its definition in one direction only, so the value that the point gives it says
    /// nothing.
    pub fn objectives(&self, model: &Model) -> Vec<Rational> {
        let expressions = model
            .objectives
            .iter()
            .map(|objective| &objective.expression);
        if model.definitions.is_empty() || model.objectives.is_empty() {
            // Huge values are not brought to lowest terms one by one.
            return expressions
                .map(|it| self.times(&Vector::from_terms(&it.terms)) + &it.constant)
                .collect();
        }
        let mut values = self.values(model);
        model.evaluate_definitions(&mut values);
        expressions
            .map(|expression| expression.value(&values))
            .collect()
    }

    /// The numerator of the product.
    fn dot(&self, left: &Vector) -> IBig {
        left.entries
            .iter()
            .map(|(var, value)| value * &self.numerators[*var as usize])
            .sum()
    }

    pub fn times(&self, left: &Vector) -> Rational {
        Rational::from_parts(self.dot(left), &self.denominator * &left.denominator)
    }

    fn satisfies(&self, Constraint { left, sense, right }: &Constraint) -> bool {
        let scaled_right = right.numerator() * &left.denominator * &self.denominator;
        sense.admits((self.dot(left) * right.denominator()).cmp(&scaled_right))
    }

    /// Applies the test to the problem's constraints, and to the rows whose indicators hold here.
    fn test_rows(
        &self,
        problem: &Problem,
        passes: impl Fn(&Constraint) -> bool + Sync,
    ) -> Result<(), Cause> {
        if let Some(index) = problem
            .constraints
            .par_iter()
            .position_first(|constraint| !passes(constraint))
        {
            return Err(format!("constraint {index}"));
        }
        let broken = problem
            .model
            .rows()
            .as_slice()
            .par_iter()
            .position_first(|row| {
                row.indicator
                    .is_some_and(|indicator| self.is_zero(indicator.var) != indicator.positive)
                    && !sides(row).all(|side| passes(&side))
            });
        broken.map_or(Ok(()), |row| Err(format!("guarded row {row}")))
    }

    /// `timetables` are by atom and then by task.
    pub fn check_solution(&self, problem: &Problem, timetables: &[Vec<u64>]) -> Result<(), Cause> {
        let model = problem.model;
        let fractional = |&var: &usize| {
            problem.is_integer[var] && !(&self.numerators[var] % &self.denominator).is_zero()
        };
        if let Some(var) = (0..self.numerators.len()).find(fractional) {
            return Err(format!(
                "the solution gives integer variable {var} a fraction"
            ));
        }
        self.test_rows(problem, |row| self.satisfies(row))
            .map_err(|row| format!("the solution breaks {row}"))?;
        let facts: Vec<_> = model
            .congruence
            .equations
            .iter()
            .map(|it| (it, self.is_zero(it.lit.var) != it.lit.positive))
            .collect();
        if crate::congruence::is_contradictory(&model.congruence, &facts) {
            return Err("the solution's equations contradict each other".to_owned());
        }
        if model
            .delta
            .is_some_and(|delta| self.numerators[delta.index()] <= IBig::ZERO)
        {
            return Err("the solution leaves no margin for the strict inequalities".to_owned());
        }
        problem.data.check_solution(model, |var| self.value(var))?;
        let stated = model.schedules.iter().enumerate();
        let stated: Vec<_> = stated
            .filter(|(_, atom)| atom.implied_by.is_none())
            .map(|(atom, _)| atom)
            .collect();
        if timetables.len() != stated.len() {
            return Err(format!(
                "the solution has {} timetables for {} `sched` atoms",
                timetables.len(),
                stated.len()
            ));
        }
        let in_solution = |cause| format!("in the solution, {cause}");
        for (atom, offsets) in stated.into_iter().zip(timetables) {
            check_timetable(model, atom, &|var| !self.is_zero(var), offsets)
                .map_err(in_solution)?;
        }
        for timing in model.timings.iter() {
            check_timing(model, timing, &|var| self.value(var)).map_err(in_solution)?;
        }
        Ok(())
    }

    /// Some multiple of a ray is integral. Adding that again and again to this solution keeps it
    /// one, if the ray moves no constraint the wrong way and leaves the indicators, the placements,
    /// the members and the delta alone. Two variables that must differ are equal at one of those
    /// points at most.
    pub fn check_ray(&self, problem: &Problem, ray: &Self) -> Result<(), Cause> {
        let model = problem.model;
        let indicators = model
            .rows()
            .iter()
            .filter_map(|row| Some(row.indicator?.var));
        let placements = model
            .schedules
            .iter()
            .flat_map(|schedule| schedule.placed.iter().copied());
        let members = model
            .memberships
            .iter()
            .flat_map(|atom| atom.vars.iter().copied().chain(atom.indicator));
        if let Some(var) = indicators
            .chain(placements)
            .chain(model.timings.iter().flat_map(Timing::variables))
            .chain(members)
            .chain(model.delta)
            .find(|&var| !ray.is_zero(var))
        {
            return Err(format!(
                "the ray moves variable {}, which must stay",
                var.index()
            ));
        }
        self.test_rows(problem, |row| {
            row.sense.admits(ray.dot(&row.left).cmp(&IBig::ZERO))
        })
        .map_err(|row| format!("the ray leaves {row}"))?;
        if ray.dot(&problem.objective).is_negative() {
            Ok(())
        } else {
            Err("the ray does not improve the objective".to_owned())
        }
    }
}
