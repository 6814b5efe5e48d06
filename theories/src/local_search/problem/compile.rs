//! From a model to a [`Problem`], in steps, so that a large model does not hold a worker past its
//! slice.

use longeron_kernel::Stop;
use longeron_model::{
    Definition, Function, Index, IndexVec, Linear, Lit, Map, Model, Objective, Rational, Row,
    RowId, VarId,
};
use longeron_techniques::Parameters;
use rustc_hash::FxHashSet;

use super::ties::Ties;
use super::wiring::Reversal;
use super::{
    Aim, Constraint, ConstraintId, EPSILON, Edge, Goal, Meaning, NodeId, Problem, Reach, Repair,
    Role, Scalar, UnitId, Unknown, Wording,
};

/// The value that stands in for the delta of strict inequalities.
const DELTA: f64 = 1e-6;

#[derive(Clone, Copy)]
enum Stage {
    Ties(usize),
    Decisions,
    Definitions(usize),
    Flags,
    Rows(usize),
    Schedules,
    Goals,
    Outputs,
}

pub struct Compiler<'a> {
    pub(super) model: &'a Model,
    pub(super) problem: Problem,
    wording: Wording,
    /// The absolute values that only peaks had.
    unused: FxHashSet<VarId>,
    stage: Stage,
    ties: Ties<'a>,
    reversal: Reversal,
    pub(super) node_of: IndexVec<VarId, NodeId>,
    reach: IndexVec<NodeId, Reach>,
    /// The sum being assembled for the next node.
    pub(super) terms: Vec<Edge>,
    pub(super) constant: f64,
}

impl<'a> Compiler<'a> {
    pub fn new(model: &'a Model, objectives: &[Objective], parameters: &Parameters) -> Self {
        let wording = Wording::new(model, objectives, parameters);
        Self {
            model,
            unused: wording.unused_absolute_values(model),
            wording,
            problem: Problem {
                parameters: *parameters,
                ..Problem::default()
            },
            stage: Stage::Ties(0),
            ties: Ties::new(model),
            reversal: Reversal::default(),
            node_of: IndexVec::default(),
            reach: IndexVec::default(),
            terms: Vec::new(),
            constant: 0.0,
        }
    }

    /// Works until the problem is ready or `stop` is due. Once it has returned the problem, it is
    /// spent.
    pub fn advance(&mut self, stop: &Stop) -> Option<Problem> {
        let rows = self.model.rows().as_slice();
        let definitions = &self.model.definitions;
        loop {
            self.stage = match self.stage {
                Stage::Ties(from) => batch(rows, from, |row| {
                    if row.origin.is_some() {
                        self.ties.read(row);
                    }
                })
                .map_or(Stage::Decisions, Stage::Ties),
                Stage::Decisions => {
                    self.add_decisions();
                    self.add_timed_tasks();
                    Stage::Definitions(0)
                }
                Stage::Definitions(from) => batch(definitions, from, |item| self.add_gate(item))
                    .map_or(Stage::Flags, Stage::Definitions),
                Stage::Flags => {
                    self.add_flags_and_totals();
                    Stage::Rows(0)
                }
                Stage::Rows(from) => {
                    let mut ids = (from..).map(RowId::new);
                    batch(rows, from, |row| {
                        if ids
                            .next()
                            .is_some_and(|id| !self.wording.implied.contains(&id))
                        {
                            self.add_row(row);
                        }
                    })
                    .map_or(Stage::Schedules, Stage::Rows)
                }
                Stage::Schedules => {
                    self.add_schedules();
                    Stage::Goals
                }
                Stage::Goals => {
                    self.add_goals();
                    Stage::Outputs
                }
                Stage::Outputs => match self.reversal.advance(&self.problem.inputs) {
                    Some(outputs) => {
                        let mut problem = Problem {
                            outputs,
                            wording: std::mem::take(&mut self.wording),
                            ..std::mem::take(&mut self.problem)
                        };
                        problem.find_maxima();
                        return Some(problem);
                    }
                    None => Stage::Outputs,
                },
            };
            if stop.is_due() {
                return None;
            }
        }
    }

    fn add_decisions(&mut self) {
        let model = self.model;
        self.ties.form_units(&mut self.problem);
        for cell in (0..self.problem.cells.len()).map(NodeId::new) {
            self.add_node(Role::Decision);
            self.reach[cell] = self
                .problem
                .as_cell(cell)
                .map_or(Reach::None, |(_, host)| Reach::One(host));
        }
        let unset = NodeId::new(u32::MAX as usize);
        self.node_of = IndexVec::filled(model.variables.len(), unset);
        for (id, map) in model.maps.enumerate() {
            for item in 0..map.items.len() {
                self.add_cells(map, item, self.problem.unit_of[id][item]);
            }
        }
        let flags = self.wording.flags.iter().map(|flag| flag.var);
        let recovered: FxHashSet<_> = flags
            .chain(self.wording.totals.iter().map(|total| total.var))
            .collect();
        for (var, variable) in model.variables.enumerate() {
            if self.node_of[var] == unset && !self.ties.is_defined(var) && !recovered.contains(&var)
            {
                let node = self.add_node(Role::Decision);
                let integer = variable.is_integer();
                let (lower, upper) = match sides(&variable.lower, &variable.upper) {
                    _ if model.delta == Some(var) => (DELTA, DELTA),
                    (lower, upper) if integer => (lower.ceil(), upper.floor()),
                    bounds => bounds,
                };
                self.node_of[var] = node;
                self.problem.scalars.push(Scalar {
                    unknown: Unknown::Var(var),
                    node,
                    lower,
                    upper,
                    integer,
                    is_maximum: false,
                });
            }
        }
        for position in 0..self.wording.aims.len() {
            if let Aim::Peak(sums) = &self.wording.aims[position] {
                let is_whole = |(var, coefficient): &(VarId, Rational)| {
                    model.variables[*var].is_integer() && coefficient.is_integer()
                };
                let integer = sums
                    .iter()
                    .all(|sum| sum.constant.is_integer() && sum.terms.iter().all(is_whole));
                let node = self.add_node(Role::Decision);
                self.problem.scalars.push(Scalar {
                    unknown: Unknown::Peak(position),
                    node,
                    lower: f64::NEG_INFINITY,
                    upper: f64::INFINITY,
                    integer,
                    is_maximum: false,
                });
            }
        }
    }

    /// A total needs no node, but keeps its bounds.
    fn add_flags_and_totals(&mut self) {
        let wording = std::mem::take(&mut self.wording);
        for flag in &wording.flags {
            self.add_gate(flag);
        }
        for total in &wording.totals {
            let variable = &self.model.variables[total.var];
            if variable.lower.is_some() || variable.upper.is_some() {
                let (lower, upper) = sides(&variable.lower, &variable.upper);
                let constant = std::mem::take(&mut self.add_linear(&total.value, 1.0).constant);
                self.require(lower - constant, upper - constant, None);
            }
        }
        self.wording = wording;
    }

    fn add_cells(&mut self, map: &Map, item: usize, unit: UnitId) {
        for host in self.problem.units[unit].hosts.clone() {
            let cell = self.problem.units[unit].cell(host);
            match map.cell(item, host as usize) {
                Some(var) => {
                    self.node_of[var] = cell;
                    self.respect_binary_bounds(var);
                }
                None => self.problem.cells[cell.index()].1 = false,
            }
        }
    }

    fn respect_binary_bounds(&mut self, var: VarId) {
        let variable = &self.model.variables[var];
        let (lower, upper) = sides(&variable.lower, &variable.upper);
        if lower > 0.0 || upper < 1.0 {
            self.add_term(var, 1.0);
            self.require(lower, upper, None);
        }
    }

    fn add_gate(&mut self, definition: &Definition) {
        if self.unused.contains(&definition.var) {
            return;
        }
        self.node_of[definition.var] = match &definition.function {
            Function::Or(lits) => {
                for &lit in lits.iter() {
                    self.add_lit(lit);
                }
                self.add_node(Role::Or)
            }
            Function::NonPositive(expression) => {
                self.add_linear(expression, 1.0).add_node(Role::NonPositive)
            }
            Function::Abs(expression) => self.add_linear(expression, 1.0).add_node(Role::Abs),
            Function::Select(condition, branches) => {
                self.add_lit(*condition);
                let select = self.add_node(Role::Select(0));
                for (position, expression) in (1..).zip(branches.iter()) {
                    let branch = self
                        .add_linear(expression, 1.0)
                        .add_node(Role::Select(position));
                    self.reach[select] = self.reach[select].join(self.reach[branch]);
                    self.problem.is_time[select] |= self.problem.is_time[branch];
                }
                select
            }
            // Only the row that defines the remainder has it.
            Function::Quotient(..) => return,
            Function::Remainder(dividend, divisor) => self.add_remainder(dividend, *divisor),
        };
        if matches!(
            definition.function,
            Function::Or(_) | Function::NonPositive(_)
        ) {
            self.respect_binary_bounds(definition.var);
        }
    }

    fn add_row(&mut self, row: &Row) {
        if row.origin.is_some() {
            for (var, coefficient) in row.terms.iter() {
                self.add_term(*var, coefficient.to_f64());
            }
            let (lower, upper) = sides(&row.lower, &row.upper);
            self.require(lower, upper, row.indicator);
        }
    }

    /// Bounds the assembled sum, which has no constant.
    fn require(&mut self, lower: f64, upper: f64, indicator: Option<Lit>) {
        self.merge_terms();
        let idle = self.terms.is_empty() && lower <= 0.0 && 0.0 <= upper;
        if idle || indicator.is_none() && self.restrict_unit(lower, upper) {
            return self.terms.clear();
        }
        let solvable = |term: &&Edge| {
            let scalar = self.problem.as_scalar(term.node);
            self.problem.meaning(term.node) == Meaning::None
                && scalar.is_some_and(|scalar| !scalar.integer || { term.coefficient }.abs() == 1.0)
        };
        let solver = self.terms.iter().rfind(solvable).filter(|_| lower == upper);
        let repair = solver.map_or(Repair::Terms, |term| {
            Repair::Solve(term.node, term.coefficient)
        });
        let constraint = self.add_constraint(lower, upper, repair);
        if let Some(indicator) = indicator {
            self.add_lit(indicator);
            self.add_guard(constraint);
        }
    }

    /// If the assembled sum is over one unit's cells, forbids the hosts that put it out of bounds.
    fn restrict_unit(&mut self, lower: f64, upper: f64) -> bool {
        let unit_at = |term: Option<&Edge>| Some(self.problem.as_cell(term?.node)?.0);
        let Some(unit) =
            unit_at(self.terms.first()).filter(|&unit| Some(unit) == unit_at(self.terms.last()))
        else {
            return false;
        };
        let mut terms = self.terms.iter().peekable();
        for host in self.problem.units[unit].hosts.clone() {
            let cell = self.problem.units[unit].cell(host);
            let level = terms
                .next_if(|term| { term.node } == cell)
                .map_or(0.0, |term| term.coefficient);
            self.problem.cells[cell.index()].1 &=
                lower - EPSILON <= level && level <= upper + EPSILON;
        }
        true
    }

    /// Makes a constraint of the assembled sum.
    pub(super) fn add_constraint(
        &mut self,
        lower: f64,
        upper: f64,
        repair: Repair,
    ) -> ConstraintId {
        let node = self.add_node(Role::Checked(ConstraintId::new(
            self.problem.constraints.len(),
        )));
        let scale = typical_term(&self.problem, node);
        let reach = self.reach[node];
        self.problem.constraints.push(Constraint {
            node,
            indicator: None,
            lower,
            upper,
            scale,
            reach,
            repair,
        })
    }

    /// Makes the assembled sum a constraint's indicator.
    pub(super) fn add_guard(&mut self, id: ConstraintId) {
        let indicator = self.add_node(Role::Checked(id));
        let constraint = &mut self.problem.constraints[id];
        constraint.indicator = Some(indicator);
        constraint.reach = constraint.reach.join(self.reach[indicator]);
    }

    pub(super) fn add_term(&mut self, var: VarId, coefficient: f64) {
        self.terms.push(Edge {
            node: self.node_of[var],
            coefficient,
        });
    }

    fn add_lit(&mut self, lit: Lit) {
        self.add_term(lit.var, if lit.positive { 1.0 } else { -1.0 });
        self.constant += f64::from(!lit.positive);
    }

    pub(super) fn add_linear(&mut self, expression: &Linear, sign: f64) -> &mut Self {
        for (var, coefficient) in expression.terms.iter() {
            self.add_term(*var, sign * coefficient.to_f64());
        }
        self.constant += sign * expression.constant.to_f64();
        self
    }

    /// Tied items share their cells, so terms can repeat and cancel.
    fn merge_terms(&mut self) {
        self.terms.sort_unstable_by_key(|term| term.node);
        self.terms.dedup_by(|later, earlier| {
            let repeat = { later.node } == { earlier.node };
            if repeat {
                earlier.coefficient += later.coefficient;
            }
            repeat
        });
        self.terms.retain(|term| term.coefficient != 0.0);
    }

    /// Makes a node of the assembled sum.
    pub(super) fn add_node(&mut self, role: Role) -> NodeId {
        self.merge_terms();
        let problem = &mut self.problem;
        let is_boolean = matches!(role, Role::Or | Role::NonPositive);
        let is_time = !is_boolean && self.terms.iter().any(|term| problem.is_time[term.node]);
        problem.is_time.push(is_time);
        let inputs = self
            .terms
            .iter()
            .map(|term| term.coefficient * problem.output(&problem.rest, term.node));
        let level = std::mem::take(&mut self.constant) + inputs.sum::<f64>();
        self.reach.push(
            self.terms
                .iter()
                .fold(Reach::None, |reach, term| reach.join(self.reach[term.node])),
        );
        problem.rest.push(level);
        problem.inputs.push(&self.terms);
        self.terms.clear();
        problem.roles.push(role)
    }

    /// Goals rank each unit's hosts, so these are listed first.
    fn add_goals(&mut self) {
        let Problem { units, cells, .. } = &mut self.problem;
        for unit in units.iter_mut() {
            unit.allowed = unit
                .hosts
                .clone()
                .filter(|&host| cells[unit.cell(host).index()].1)
                .collect();
        }
        let wording = std::mem::take(&mut self.wording);
        for (position, aim) in wording.aims.iter().enumerate() {
            match aim {
                Aim::Sum(sum) => _ = self.add_linear(sum, 1.0),
                Aim::Peak(sums) => self.add_peak(position, sums),
            }
            let constraint = self.add_constraint(f64::NEG_INFINITY, f64::INFINITY, Repair::Terms);
            let goal = Goal::new(&self.problem, constraint);
            self.problem.goals.push(goal);
        }
        self.wording = wording;
    }

    /// Keeps the sums below their scalar, and begins a sum with that.
    fn add_peak(&mut self, position: usize, sums: &[Linear]) {
        let mut scalars = self.problem.scalars.iter();
        let peak = scalars.rfind(|scalar| scalar.unknown == Unknown::Peak(position));
        let node = peak.expect("each peak has a scalar").node;
        for sum in sums {
            self.add_linear(sum, 1.0).terms.push(Edge {
                node,
                coefficient: -1.0,
            });
            self.add_constraint(f64::NEG_INFINITY, 0.0, Repair::Terms);
        }
        self.terms.push(Edge {
            node,
            coefficient: 1.0,
        });
    }
}

/// In a sum of times the other terms are costs and delays, so the times set the scale.
fn typical_term(problem: &Problem, sum: NodeId) -> f64 {
    let terms = problem.inputs.of(sum).iter();
    let counted = terms.filter(|term| problem.is_time[term.node] == problem.is_time[sum]);
    let total: f64 = counted.clone().map(|term| { term.coefficient }.abs()).sum();
    if total > 0.0 {
        problem.size(sum) * total / counted.count() as f64
    } else {
        1.0
    }
}

/// Visits a few items from `from` on, and returns where to go on unless those were the last.
fn batch<T>(items: &[T], from: usize, visit: impl FnMut(&T)) -> Option<usize> {
    let to = items.len().min(from + 256);
    items[from..to].iter().for_each(visit);
    (to < items.len()).then_some(to)
}

fn sides(lower: &Option<Rational>, upper: &Option<Rational>) -> (f64, f64) {
    (
        lower.as_ref().map_or(f64::NEG_INFINITY, Rational::to_f64),
        upper.as_ref().map_or(f64::INFINITY, Rational::to_f64),
    )
}
