//! The warnings of one run, in the order in which they arose.

use crate::Diagnostic;
use crate::imt::context::Context;
use crate::imt::syntax::Span;

/// More warnings about the model's text than this are only counted.
const MAX_WARNINGS: usize = 20;

pub struct Warnings<'a> {
    context: &'a Context<'a>,
    shown: Vec<Diagnostic>,
    /// The number of warnings about the model's text, shown or not.
    count: usize,
}

impl<'a> Warnings<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        Self {
            context,
            shown: Vec::new(),
            count: 0,
        }
    }

    /// Warns about the model's text.
    pub fn warn(&mut self, span: Span, cause: String, help: impl Into<String>) {
        self.count += 1;
        if self.count <= MAX_WARNINGS {
            self.shown
                .push(self.context.error(span, cause).with_help(help));
        }
    }

    /// Adds warnings about a loaded file, which do not count towards the limit.
    pub fn add_from_file(&mut self, warnings: impl IntoIterator<Item = Diagnostic>) {
        self.shown.extend(warnings);
    }

    pub fn finish(mut self) -> Vec<Diagnostic> {
        if self.count > MAX_WARNINGS {
            let cause = format!("{} more warnings are not shown", self.count - MAX_WARNINGS);
            self.shown
                .push(Diagnostic::in_file(&self.context.name, cause));
        }
        self.shown
    }
}
