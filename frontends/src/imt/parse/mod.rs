//! Recursive descent over statements.

mod expression;
mod table;
mod timetable;

use longeron_model::Sense;

use super::context::{Context, Result};
use super::lexer::{self, Kind, Token};
use super::syntax::{
    Abbreviation, Action, Declaration, Expr, MapStatement, Name, Op, Span, Statement,
};
use crate::Diagnostic;
use crate::table::{Base, Type, suggest};
use expression::Level;

const STATEMENT_WORDS: [&str; 6] = ["entity", "var", "map", "min", "max", "forall"];
const EXPRESSION_WORDS: [&str; 16] = [
    "exists", "sum", "if", "then", "else", "iff", "implies", "or", "and", "not", "in", "to", "for",
    "true", "false", "load",
];
const TYPE_WORDS: [&str; 6] = ["bool", "int", "real", "string", "bounded", "list"];

struct Parser<'a> {
    context: &'a Context<'a>,
    next: Token<'a>,
    /// The span of the token before `next`.
    last: Span,
    depth: usize,
}

pub(super) use expression::MAX_DEPTH;

pub fn parse<'a>(context: &'a Context<'a>) -> Result<Vec<Statement>> {
    let mut parser = Parser {
        context,
        next: lexer::token(context, 0)?,
        last: Span::default(),
        depth: 0,
    };
    let mut statements = Vec::new();
    while parser.next.kind != Kind::End {
        statements.push(parser.statement()?);
    }
    if statements.is_empty() {
        return Err(
            Diagnostic::in_file(&context.name, "holds no statement; it may be truncated").into(),
        );
    }
    Ok(statements)
}

fn is_reserved(word: &str) -> bool {
    STATEMENT_WORDS.contains(&word) || EXPRESSION_WORDS.contains(&word)
}

impl<'a> Parser<'a> {
    fn advance(&mut self) -> Result<Token<'a>> {
        let token = self.next;
        self.last = token.span;
        self.next = lexer::token(self.context, token.span.end)?;
        Ok(token)
    }

    fn eat(&mut self, text: &str) -> Result<bool> {
        if self.next.text == text {
            self.advance().map(|_| true)
        } else {
            Ok(false)
        }
    }

    /// For a word that is a keyword only where a name follows it, which no formula begins with.
    fn eat_before_name(&mut self, text: &str) -> Result<bool> {
        if self.next.text != text {
            return Ok(false);
        }
        let following = lexer::token(self.context, self.next.span.end)?;
        Ok(following.kind == Kind::Word && !is_reserved(following.text) && self.eat(text)?)
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text)? {
            Ok(())
        } else {
            self.expected(&format!("`{text}`"))
        }
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        let Token { kind, text, span } = self.next;
        if kind == Kind::End {
            return self.context.fail(
                self.last,
                format!("expected {what} after this, but the file ends"),
            );
        }
        // What is missing at the end of a line is shown there, not on the next line.
        let error =
            if self.context.text[self.last.end..span.start].contains('\n') && self.last.end > 0 {
                self.context.error(
                    self.last,
                    format!("expected {what} after this, found `{text}`"),
                )
            } else {
                self.context
                    .error(span, format!("expected {what}, found `{text}`"))
            };
        let known = kind != Kind::Word || is_reserved(text) || text.len() < 3;
        Err(if known {
            error
        } else {
            suggest(error, text, EXPRESSION_WORDS)
        }
        .into())
    }

    fn field_name(&mut self) -> Result<Span> {
        if self.next.kind == Kind::Word {
            Ok(self.advance()?.span)
        } else {
            self.expected("a name")
        }
    }

    fn name(&mut self) -> Result<Span> {
        if is_reserved(self.next.text) {
            return self.context.fail(
                self.next.span,
                format!("expected a name, but `{}` is a keyword", self.next.text),
            );
        }
        self.field_name()
    }

    /// Items separated by `;` or `,`, up to and including `close`.
    fn sequence<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close)? {
            items.push(item(self)?);
            self.separator(close)?;
        }
        Ok(items)
    }

    fn separator(&mut self, close: &str) -> Result<()> {
        if self.next.text == close || self.eat(";")? || self.eat(",")? {
            return Ok(());
        }
        self.expected(&format!("`;`, `,` or `{close}`"))
    }

    fn statement(&mut self) -> Result<Statement> {
        let first = self.next;
        let action = if self.eat("entity")? {
            self.entity()?
        } else if self.eat("var")? {
            self.variable()?
        } else if self.eat("map")? {
            Action::Map(self.map()?)
        } else if self.eat_before_name("timetable")? {
            Action::Timetable(Box::new(self.timetable()?))
        } else if self.eat_before_name("def")? {
            Action::Abbreviation(self.abbreviation()?)
        } else if self.eat("min")? {
            Action::Objective(Sense::Minimise, self.expression()?)
        } else if self.eat("max")? {
            Action::Objective(Sense::Maximise, self.expression()?)
        } else {
            let formula = self.expression()?;
            if matches!(formula.op, Op::Slot(_))
                && self.next.kind == Kind::Word
                && !is_reserved(self.next.text)
            {
                let error = self.context.error(
                    first.span,
                    format!("`{}` does not start a statement", first.text),
                );
                let words = [&STATEMENT_WORDS[..], &["timetable", "def"]].concat();
                let help = format!(
                    "a statement is a formula, or starts with one of: {}",
                    words.join(", ")
                );
                return Err(suggest(error.with_help(help), first.text, words).into());
            }
            Action::Require(formula)
        };
        self.expect(";")?;
        Ok(Statement {
            action,
            span: first.span.to(self.last),
        })
    }

    fn entity(&mut self) -> Result<Action> {
        if TYPE_WORDS.contains(&self.next.text) {
            return self.context.fail(
                self.next.span,
                format!("`{}` is a built-in type", self.next.text),
            );
        }
        let name = self.name()?;
        self.expect("{")?;
        let fields = self.sequence("}", |parser| {
            let name = parser.field_name()?;
            parser.expect(":")?;
            parser.declaration(name)
        })?;
        Ok(Action::Entity(name, fields))
    }

    fn variable(&mut self) -> Result<Action> {
        let name = self.name()?;
        if self.eat(":")? {
            Ok(Action::Unknown(self.declaration(name)?))
        } else if self.eat("(")? {
            let parameters = self.sequence(")", |parser| parser.declaration(name))?;
            self.expect(":")?;
            Ok(Action::Function(parameters, self.declaration(name)?))
        } else if self.eat("=")? {
            Ok(Action::Define(name, self.expression()?))
        } else {
            self.expected("`:` and a type, or `=` and a value")
        }
    }

    fn abbreviation(&mut self) -> Result<Abbreviation> {
        let name = self.name()?;
        self.expect("(")?;
        let parameters = self.sequence(")", |parser| {
            let name = parser.name()?;
            parser.expect(":")?;
            parser.declaration(name)
        })?;
        self.expect("=")?;
        Ok(Abbreviation {
            name,
            parameters,
            body: self.expression()?,
        })
    }

    fn declaration(&mut self, name: Span) -> Result<Declaration> {
        let mut ty = Type::from(Base::Nothing);
        while self.eat("list")? {
            ty = ty.list().ok_or_else(|| {
                self.context
                    .error(self.last, super::check::too_many_lists())
            })?;
        }
        if self.next.kind != Kind::Word {
            return self.expected("a type");
        }
        let word = self.advance()?;
        ty.base = match word.text {
            "bool" => Base::Bool,
            "int" | "bounded" => Base::Int,
            "real" => Base::Real,
            "string" => Base::Text,
            _ => Base::Nothing,
        };
        let mut bounds = None;
        if word.text == "bounded" {
            let lower = self.operators(Level::Sum)?;
            self.expect("to")?;
            bounds = Some([lower, self.operators(Level::Sum)?]);
        }
        Ok(Declaration {
            name,
            ty,
            base_name: word.span,
            bounds,
        })
    }

    fn map(&mut self) -> Result<MapStatement> {
        let name = self.name()?;
        let items = self.operand()?;
        let hosts = self.operand()?;
        let start = self.next.span;
        let demands = self.resource_fields()?;
        let capacities = self.resource_fields()?;
        if demands.len() != capacities.len() {
            let cause = format!(
                "{} fields of items are paired with {} of hosts",
                demands.len(),
                capacities.len()
            );
            return self.context.fail(start.to(self.last), cause);
        }
        let resources = demands
            .into_iter()
            .zip(capacities)
            .map(<[Name; 2]>::from)
            .collect();
        Ok(MapStatement {
            name,
            items,
            hosts,
            resources,
        })
    }

    fn resource_fields(&mut self) -> Result<Vec<Name>> {
        self.expect("[")?;
        self.sequence("]", |parser| parser.field_name().map(Name::from))
    }

    /// Operands stand side by side, so a bracket after a name starts the next one and is no call or
    /// index.
    fn operand(&mut self) -> Result<Expr> {
        if self.next.kind != Kind::Word {
            return self.primary();
        }
        let name = self.name()?;
        Ok(Expr::new(Op::Slot(name.into()), Vec::new(), name))
    }
}
