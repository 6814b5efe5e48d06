//! What may still be answered after a command has failed. The script goes on, without what the
//! command was to say.

use longeron_solver::Status;

use super::{Entry, State};
use crate::parse::sexp::Sexp;
use crate::parse::{Error, Fault};
use crate::solve::Question;

/// How a `check-sat`'s question may differ from the one that the script means, and because of which
/// command.
pub(super) enum Doubt {
    /// It lacks a requirement, an objective or their priority, so only `unsat` carries over.
    LacksSome(Error),
    /// It may also have assertions that were to be dropped, so nothing does.
    WrongLevels(Error),
}

impl Doubt {
    pub(super) fn withholds(&self, status: Status) -> bool {
        matches!(self, Self::WrongLevels(_)) || status != Status::Infeasible
    }

    pub(super) fn cause(&self) -> &Error {
        let (Self::LacksSome(cause) | Self::WrongLevels(cause)) = self;
        cause
    }
}

impl State {
    pub(super) fn recover(&mut self, name: &str, arguments: &[Sexp], error: &Error) {
        match name {
            "push" | "pop" | "reset" | "reset-assertions" => {
                self.failed_level_change
                    .get_or_insert_with(|| error.clone());
                if let Some(check) = &mut self.check {
                    check.is_current = false;
                }
            }
            // The answer to an earlier question must not pass for this one's.
            _ if name.starts_with("check-") => self.check = None,
            _ if name.starts_with("get-") => {}
            "echo" | "eval" | "set-info" | "set-logic" | "set-option" => {}
            // A name asks nothing until it is used.
            "declare-const"
            | "declare-fun"
            | "declare-sort"
            | "declare-datatype"
            | "declare-datatypes"
            | "declare-codatatypes"
            | "define-const"
            | "define-fun"
            | "define-sort" => {}
            // A recursive definition is among these, since it asserts its equation, which no
            // function may satisfy.
            _ => self.add(Entry::Lost(error.clone())),
        }
        if name.starts_with("de")
            && error.fault == Fault::Unsupported
            && let Some(declared) = arguments.first().and_then(|first| first.name())
        {
            self.context.bind_unsupported(declared);
        }
    }

    pub(super) fn doubt(&self, question: &Question) -> Option<Doubt> {
        if let Some(error) = &self.failed_level_change {
            return Some(Doubt::WrongLevels(error.clone()));
        }
        let lost = self.entries.iter().find_map(|it| {
            if let Entry::Lost(error) = it {
                Some(error)
            } else {
                None
            }
        });
        let priority = self
            .refused_priority
            .as_ref()
            .filter(|_| question.objectives.len() > 1);
        lost.or(priority).cloned().map(Doubt::LacksSome)
    }
}
