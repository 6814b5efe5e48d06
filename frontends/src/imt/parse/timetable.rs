//! `timetable t m tasks hosts with a on c: setting = value, ...`

use super::Parser;
use crate::imt::context::Result;
use crate::imt::syntax::{Setting, TimetableStatement};
use crate::table::suggest;

impl Parser<'_> {
    pub(super) fn timetable(&mut self) -> Result<TimetableStatement> {
        let mut statement = TimetableStatement {
            name: self.name()?,
            map: self.name()?.into(),
            tasks: self.operand()?,
            hosts: self.operand()?,
            task_name: None,
            host_name: None,
            settings: Default::default(),
        };
        if !self.eat("with")? {
            return Ok(statement);
        }
        statement.task_name = Some(self.name()?);
        if self.eat("on")? {
            statement.host_name = Some(self.name()?);
        }
        self.expect(":")?;
        loop {
            let setting = self.setting()?;
            if statement.settings[setting as usize].is_some() {
                let cause = format!("`{}` is set twice", setting.name());
                return self.context.fail(self.last, cause);
            }
            self.expect("=")?;
            statement.settings[setting as usize] = Some(self.expression()?);
            if !self.eat(",")? {
                return Ok(statement);
            }
        }
    }

    fn setting(&mut self) -> Result<Setting> {
        let span = self.field_name()?;
        let word = self.context.slice(span);
        Setting::ALL
            .into_iter()
            .find(|it| it.name() == word)
            .ok_or_else(|| {
                let names = Setting::ALL.map(Setting::name);
                let error = self
                    .context
                    .error(span, format!("a timetable has no setting `{word}`"));
                let help = format!("its settings are: {}", names.join(", "));
                suggest(error.with_help(help), word, names).into()
            })
    }
}
