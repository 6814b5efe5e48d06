//! The terms over a timetable. Each is linear in the offsets, the map's cells and remainders.

use longeron_model::{Hop, Linear, Place, Rational, Slack, TaskId, TimedTask, Timing, TimingId};

use super::Flattener;
use super::map::Side;
use super::timetable::integer_up_to;
use crate::imt::context::Result;
use crate::imt::encode::LinearExt;
use crate::imt::syntax::{Expr, Op, Relation, Span, TimedTerm};
use crate::table::{Formula, Value};

fn constant(value: impl Into<Rational>) -> Linear {
    Linear {
        terms: Vec::new(),
        constant: value.into(),
    }
}

impl<'a> Flattener<'a> {
    pub(super) fn timed_term(
        &mut self,
        id: TimingId,
        term: TimedTerm,
        call: &'a Expr,
    ) -> Result<Linear> {
        let args = &call.args[..];
        match term {
            TimedTerm::Offset => self.task(id, &args[0]).map(|task| self.offset(id, task)),
            TimedTerm::Cost => self.task(id, &args[0]).and_then(|task| self.cost(id, task)),
            TimedTerm::Wait => {
                let tasks = [self.task(id, &args[0])?, self.task(id, &args[1])?];
                let delay = self.number(&args[2])?;
                self.wait(id, tasks, &delay)
            }
            TimedTerm::Latency => self.latency(id, &args[0], &args[1]),
            TimedTerm::Slack => self.slack(id, call.span),
        }
    }

    fn task(&mut self, id: TimingId, expr: &'a Expr) -> Result<TaskId> {
        let value = self.value(expr)?;
        self.task_for(id, &value, expr.span)
    }

    fn task_for(&self, id: TimingId, value: &Value, span: Span) -> Result<TaskId> {
        let timing = &self.timetables.atoms[id];
        let item = self
            .maps
            .position(timing.map, Side::Items, value, span, &self.tables)?;
        timing.task_of(item).ok_or_else(|| {
            let cause = format!(
                "`{}` is not among the tasks of `{}`",
                self.tables.name(value),
                timing.name
            );
            self.context.error(span, cause).into()
        })
    }

    /// `None` unless this run is on a solution's hosts and offsets.
    fn known_offset(&self, timing: &Timing, task: &TimedTask) -> Option<u64> {
        let solution = self.run.solution.filter(|_| self.run.knows_maps)?;
        let item = &self.maps.get(timing.map).items[task.item];
        let offset = solution
            .offsets
            .get(&timing.name)
            .and_then(|offsets| offsets.get(item));
        Some(offset.copied().unwrap_or(0))
    }

    fn is_placed(&self, timing: &Timing, task: &TimedTask, place: &Place) -> Formula {
        self.maps
            .cell(timing.map, task.item, timing.hosts[place.host].host)
    }

    fn offset(&self, id: TimingId, task: TaskId) -> Linear {
        let timing = &self.timetables.atoms[id];
        let task = &timing.tasks[task];
        self.known_offset(timing, task)
            .map_or_else(|| Linear::of(task.offset), constant)
    }

    fn cost(&self, id: TimingId, task: TaskId) -> Result<Linear> {
        let timing = &self.timetables.atoms[id];
        let task = &timing.tasks[task];
        self.context.tick(task.places.len())?;
        let least = task.least_cost(self.maps.get(timing.map));
        let mut cost = constant(least);
        for place in task.places.iter().filter(|place| place.cost > least) {
            cost.add_formula(
                self.is_placed(timing, task, place),
                &(place.cost - least).into(),
            );
        }
        Ok(cost)
    }

    fn wait(
        &mut self,
        id: TimingId,
        [earlier, later]: [TaskId; 2],
        delay: &Linear,
    ) -> Result<Linear> {
        let tasks = &self.timetables.atoms[id].tasks;
        let hop = Hop::new(tasks[earlier].period, tasks[later].period);
        let mut ready = self.offset(id, earlier);
        ready.add_scaled(&self.cost(id, earlier)?, &Rational::ONE);
        ready.add_scaled(delay, &Rational::ONE);
        let lead = self.offset(id, later).minus(&ready);
        let mut wait = self.encoder.remainder(&lead, hop.modulus)?;
        wait.add_scaled(delay, &Rational::ONE);
        wait.constant += Rational::from(hop.base);
        wait.normalise();
        Ok(wait)
    }

    fn latency(&mut self, id: TimingId, chain: &'a Expr, delay: &'a Expr) -> Result<Linear> {
        let list = self.list(chain)?;
        let tasks = list.iter().map(|task| self.task_for(id, &task, chain.span));
        let tasks = tasks.collect::<Result<Vec<_>>>()?;
        let delay = self.number(delay)?;
        let mut latency = Linear::default();
        for &task in &tasks {
            latency.add_scaled(&self.cost(id, task)?, &Rational::ONE);
        }
        for pair in tasks.windows(2) {
            let pair = [pair[0], pair[1]];
            let timing = &self.timetables.atoms[id];
            let items = pair.map(|task| timing.tasks[task].item);
            let is_local = if delay == Linear::default() || pair[0] == pair[1] {
                Formula::Known(true)
            } else {
                self.share_a_host(timing.map, items)?
            };
            let delay = self
                .encoder
                .select(is_local, Linear::default(), delay.clone())?;
            latency.add_scaled(&self.wait(id, pair, &delay)?, &Rational::ONE);
        }
        latency.normalise();
        let known_delay = delay.constant.to_i64().filter(|_| delay.terms.is_empty());
        let owner = self
            .origins
            .innermost_binding()
            .filter(|it| matches!(it, Value::Instance(_)));
        let name = owner.map(|owner| self.tables.name(owner));
        self.timetables.note_chain(id, tasks, known_delay, name);
        Ok(latency)
    }

    /// A requirement that a `latency` be at most a known number gives its chain a limit to show.
    pub(super) fn note_latency_limit(
        &mut self,
        sides: [&Expr; 2],
        relation: Relation,
        values: [&Value; 2],
    ) {
        let (own, limit, is_strict) = match relation {
            Relation::AtMost | Relation::Less => (0, 1, relation == Relation::Less),
            Relation::AtLeast | Relation::Greater => (1, 0, relation == Relation::Greater),
            Relation::Equal | Relation::Unequal => return,
        };
        if matches!(sides[own].op, Op::Timed(_, TimedTerm::Latency))
            && !sides[limit].mentions_a_map()
            && let Some(limit) = values[limit].known_number()
        {
            let limit = if is_strict {
                limit.ceil() - Rational::ONE
            } else {
                limit.floor()
            };
            self.timetables.limit_last_chain(limit);
        }
    }

    fn slack(&mut self, id: TimingId, span: Span) -> Result<Linear> {
        let timing = &self.timetables.atoms[id];
        if let Some(slack) = timing.slack {
            return Ok(Linear::of(slack.var));
        }
        if self.run.knows_maps {
            let runs = timing.runs(|task| {
                let mut places = task.places.iter().copied();
                let place = places
                    .find(|place| self.is_placed(timing, task, place) == Formula::Known(true));
                (place, self.known_offset(timing, task).unwrap_or(0))
            });
            return Ok(constant(timing.slack_of(&runs).unwrap_or(0)));
        }
        let Some(most) = timing.max_slack(self.maps.get(timing.map)) else {
            let cause = format!(
                "`{}` has no slack, since it may be that no task runs in it",
                timing.name
            );
            let help = "some task must have a cost on every host of the map, and the timetable must list those hosts";
            return self.context.fail_with_help(span, cause, help);
        };
        let var = self.encoder.declare(integer_up_to(most))?;
        self.timetables.atoms[id].slack = Some(Slack {
            var,
            is_exact: true,
        });
        Ok(Linear::of(var))
    }
}
