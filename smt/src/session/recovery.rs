//! What may still be answered after a command has failed. The script goes on, without what the command was to say.

use super::{Entry, State};
use crate::parse::sexp::Sexp;
use crate::parse::{Error, Fault};
use crate::solve::Question;

/// How a `check-sat`'s question may differ from the one that the script means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Doubt {
    None,
    /// It lacks a requirement, an objective or their priority, so only `unsat` carries over.
    LacksSome,
    /// It may also have assertions that were to be dropped, so nothing does.
    WrongLevels,
}

impl State {
    pub(super) fn recover(&mut self, name: &str, arguments: &[Sexp], error: &Error) {
        match name {
            "push" | "pop" | "reset" | "reset-assertions" => {
                self.has_wrong_levels = true;
                self.check.iter_mut().for_each(|check| check.is_current = false);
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
            // A recursive definition is among these, since it asserts its equation, which no function may satisfy.
            _ => self.add(Entry::Lost),
        }
        if name.starts_with("de")
            && error.fault == Fault::Unsupported
            && let Some(declared) = arguments.first().and_then(|first| first.name())
        {
            self.context.bind_unsupported(declared);
        }
    }

    pub(super) fn doubt(&self, question: &Question) -> Doubt {
        let lacks_priority = self.lacks_priority && question.objectives.len() > 1;
        if self.has_wrong_levels {
            Doubt::WrongLevels
        } else if lacks_priority || self.entries.iter().any(|entry| matches!(entry, Entry::Lost)) {
            Doubt::LacksSome
        } else {
            Doubt::None
        }
    }
}
