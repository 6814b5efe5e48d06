//! What is wrong with an input, and where.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

/// How much of a long line is shown from the start of a span, in bytes.
const CONTEXT: usize = 400;

/// Why reading gave no model.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReadError {
    #[error("{0}")]
    Invalid(Box<Diagnostic>),
    /// The caller asked for a stop.
    #[error("reading was interrupted")]
    Interrupted,
}

impl From<Diagnostic> for ReadError {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Invalid(Box::new(diagnostic))
    }
}

/// An error or a warning about a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub file: String,
    /// `None` when the cause is the file as a whole.
    pub excerpt: Option<Box<Excerpt>>,
    pub cause: String,
    pub help: Option<String>,
}

/// The line that a diagnostic points into.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Excerpt {
    /// From 1.
    pub line: usize,
    /// The line, without its ending.
    pub source: String,
    /// Bytes of `source`, on character boundaries.
    pub span: Range<usize>,
}

impl Excerpt {
    /// Of the span's start, in characters from 1.
    pub fn column(&self) -> usize {
        self.source[..self.span.start].chars().count() + 1
    }
}

impl Diagnostic {
    /// About a file as a whole.
    pub fn in_file(file: impl fmt::Display, cause: impl Into<String>) -> Self {
        Self {
            file: file.to_string(),
            excerpt: None,
            cause: cause.into(),
            help: None,
        }
    }

    /// About the bytes `span` of the file's whole `text`. The span is clipped to the line on which
    /// it starts.
    pub fn at(
        file: impl fmt::Display,
        text: &str,
        span: Range<usize>,
        cause: impl Into<String>,
    ) -> Self {
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let line = text[..line_start]
            .bytes()
            .filter(|&byte| byte == b'\n')
            .count()
            + 1;
        let source = text[line_start..].lines().next().unwrap_or_default();
        let clip = |offset: usize| source.floor_char_boundary(offset.max(start) - line_start);
        let excerpt = Excerpt {
            line,
            source: source.to_owned(),
            span: clip(start)..clip(span.end),
        };
        Self {
            excerpt: Some(Box::new(excerpt)),
            ..Self::in_file(file, cause)
        }
    }

    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self {
            help: Some(help.into()),
            ..self
        }
    }

    /// Several lines for a terminal, with a caret under the span.
    pub fn render_error(&self) -> String {
        self.render(Level::ERROR)
    }

    pub fn render_warning(&self) -> String {
        self.render(Level::WARNING)
    }

    fn render(&self, level: Level<'_>) -> String {
        let file = printable(&self.file);
        let cause = printable(&self.cause);
        let mut group = match self.excerpt.as_deref() {
            Some(Excerpt { line, source, span }) => {
                let end = source.floor_char_boundary(span.start + CONTEXT);
                let [before, marked, after] = [
                    0..span.start,
                    span.start..span.end.min(end),
                    span.end.min(end)..end,
                ]
                .map(|part| printable(&source[part].replace('\t', " ")));
                let caret = AnnotationKind::Primary.span(before.len()..before.len() + marked.len());
                let snippet = Snippet::source(before + &marked + &after)
                    .line_start(*line)
                    .path(file);
                level
                    .primary_title(cause)
                    .element(snippet.annotation(caret))
            }
            None => Group::with_title(level.primary_title(format!("{file}: {cause}"))),
        };
        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(printable(help)));
        }
        Renderer::plain().render(&[group])
    }
}

/// One line: `file:line:column: cause`.
impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", printable(&self.file))?;
        if let Some(excerpt) = &self.excerpt {
            write!(f, ":{}:{}", excerpt.line, excerpt.column())?;
        }
        write!(f, ": {}", printable(&self.cause))
    }
}

/// The text with U+FFFD for each character that would steer a terminal or reorder what it shows.
pub fn printable(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}'),
        "\u{fffd}",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_caret_stands_under_the_span() {
        let diagnostic = Diagnostic::at("a.imt", "one\r\nn\u{e9}\u{1b} two\r\n", 10..13, "bad")
            .with_help("mend it");
        assert_eq!(diagnostic.to_string(), "a.imt:2:5: bad");
        let rendered = diagnostic.render_error();
        assert!(
            rendered.contains("2 | n\u{e9}\u{fffd} two\n  |     ^^^"),
            "{rendered}"
        );
        assert!(rendered.contains("help: mend it"), "{rendered}");
    }

    #[test]
    fn every_span_renders() {
        let text = "\u{e9}\r\n\n\t\u{4e16}x";
        for start in 0..text.len() + 2 {
            for end in 0..text.len() + 2 {
                assert!(
                    Diagnostic::at("f", text, start..end, "cause")
                        .render_warning()
                        .starts_with("warning: cause")
                );
            }
        }
    }
}
