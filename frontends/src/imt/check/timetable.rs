//! The `timetable` statement, and the terms over it.

use longeron_model::{Index, Rational};

use super::{Checker, Meaning};
use crate::imt::context::Result;
use crate::imt::syntax::{Expr, Name, Op, Setting, Span, TimedTerm, TimetableStatement};
use crate::table::{Base, Type};

impl Checker<'_> {
    pub(super) fn timetable(&mut self, statement: &mut TimetableStatement) -> Result<()> {
        let Some(&Meaning::Map(map)) = self.names.get(self.context.slice(statement.map.span))
        else {
            return self.not_a_map(statement.map.span, "a map", &[]);
        };
        statement.map.index = map.index();
        let [task, host] = self.maps[map];
        for (list, side) in [(&mut statement.tasks, task), (&mut statement.hosts, host)] {
            let found = self.items(list)?;
            self.member(found, side, list.span)?;
        }
        let task_slot = self.slots.len();
        let span = statement.tasks.span;
        for (setting, value) in Setting::ALL.into_iter().zip(&mut statement.settings) {
            let Some(value) = value else {
                *value = Some(self.default(setting, task, span)?);
                continue;
            };
            self.with_slot(statement.task_name, task, |this| {
                this.with_slot(statement.host_name, host, |this| {
                    this.expect(value, Base::Int)
                })
            })?;
            let (slot, what) = match setting {
                Setting::Period => (task_slot + 1, "host"),
                Setting::Cost => continue,
                Setting::Gap | Setting::Tick => (task_slot, "task"),
            };
            if value.names_slot(slot) {
                let cause = format!("`{}` cannot depend on the {what}", setting.name());
                return self.context.fail(value.span, cause);
            }
        }
        let id = self.timetables.push(map);
        self.define(statement.name, Meaning::Timetable(id))
    }

    fn default(&self, setting: Setting, task: Type, span: Span) -> Result<Expr> {
        let number = |value| Ok(Expr::new(Op::Number(value), Vec::new(), span));
        let name = match setting {
            Setting::Gap => return number(Rational::ZERO),
            Setting::Tick => return number(Rational::ONE),
            Setting::Period | Setting::Cost => setting.name(),
        };
        match self.field(task, name, span) {
            Ok((index, ty)) if ty.fits(Base::Int) => {
                let slot = Name {
                    span,
                    index: self.slots.len(),
                };
                let task = Expr::new(Op::Slot(slot), Vec::new(), span);
                Ok(Expr::new(Op::Field(Name { span, index }), vec![task], span))
            }
            _ => {
                let cause = format!("`{}` has no `int` field `{name}`", self.describe(task));
                let help =
                    format!("give it one, or end the statement in `with a on c: {name} = ...`");
                self.context.fail_with_help(span, cause, help)
            }
        }
    }

    /// Removes the first argument, which must name a timetable.
    pub(super) fn timed_term(&mut self, name: &str, call: &mut Expr) -> Result<Op> {
        let (term, form, count) = match name {
            "offset" => (TimedTerm::Offset, "offset(timetable, task)", 2),
            "cost" => (TimedTerm::Cost, "cost(timetable, task)", 2),
            "wait" => (TimedTerm::Wait, "wait(timetable, task, task, delay)", 4),
            "latency" => (TimedTerm::Latency, "latency(timetable, tasks, delay)", 3),
            _ => (TimedTerm::Slack, "slack(timetable)", 1),
        };
        self.arity(call, count, form)?;
        let first = call.args.remove(0);
        let text = self.context.slice(first.span);
        let (Op::Slot(_), Some(&Meaning::Timetable(timetable))) = (&first.op, self.names.get(text))
        else {
            let help = "declare one with `timetable name map tasks hosts;`";
            return self.context.fail_with_help(
                first.span,
                format!("`{text}` is not a timetable"),
                help,
            );
        };
        let [task, _] = self.maps[self.timetables[timetable]];
        let has_delay = matches!(term, TimedTerm::Wait | TimedTerm::Latency);
        let (tasks, delay) = call.args.split_at_mut(count - 1 - usize::from(has_delay));
        for arg in tasks {
            let found = if term == TimedTerm::Latency {
                self.items(arg)?
            } else {
                self.infer(arg)?
            };
            self.member(found, task, arg.span)?;
        }
        for arg in delay {
            self.expect(arg, Base::Int)?;
        }
        Ok(Op::Timed(timetable, term))
    }
}
