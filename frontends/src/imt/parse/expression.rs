//! Precedence climbing over expressions.

use longeron_model::Rational;

use super::{Parser, is_reserved};
use crate::imt::context::Result;
use crate::imt::lexer::{Kind, unquote};
use crate::imt::syntax::{Binder, Expr, Op, Relation, Span};

/// The deepest nesting of expressions. It keeps every recursion within a small thread's stack.
pub const MAX_DEPTH: usize = 200;

/// From loosest to tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Iff,
    Implies,
    Or,
    And,
    Compare,
    Range,
    Sum,
    Product,
    Unary,
}

fn relation(symbol: &str) -> Option<Relation> {
    Some(match symbol {
        "<" => Relation::Less,
        "<=" => Relation::AtMost,
        "=" => Relation::Equal,
        "!=" => Relation::Unequal,
        ">=" => Relation::AtLeast,
        ">" => Relation::Greater,
        _ => return None,
    })
}

/// An infix operator's level, that of its operands, and its node.
fn infix(symbol: &str) -> Option<(Level, Level, Op)> {
    Some(match symbol {
        "iff" => (Level::Iff, Level::Implies, Op::Iff),
        "implies" => (Level::Implies, Level::Or, Op::Or),
        "or" => (Level::Or, Level::And, Op::Or),
        "and" => (Level::And, Level::Compare, Op::And),
        "in" => (Level::Compare, Level::Range, Op::In(Vec::new())),
        "to" => (Level::Range, Level::Sum, Op::Range),
        "+" | "-" => (Level::Sum, Level::Product, Op::Sum),
        "*" => (Level::Product, Level::Unary, Op::Product),
        _ => (Level::Compare, Level::Range, Op::Compare(relation(symbol)?)),
    })
}

fn wrap(op: Op, operand: Expr) -> Expr {
    let span = operand.span;
    Expr::new(op, vec![operand], span)
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Result<Expr> {
        self.operators(Level::Iff)
    }

    /// A node that reaches from `start` to the last token read.
    pub(super) fn node(&self, op: Op, args: Vec<Expr>, start: Span) -> Result<Expr> {
        let node = Expr::new(op, args, start.to(self.last));
        if node.height > MAX_DEPTH {
            self.too_deep()
        } else {
            Ok(node)
        }
    }

    fn too_deep<T>(&self) -> Result<T> {
        let cause = format!("expressions are nested deeper than the limit of {MAX_DEPTH}");
        self.context
            .fail_with_help(self.last, cause, "name a part with `var`")
    }

    /// An expression whose operators bind at least as tightly as `loosest`.
    pub(super) fn operators(&mut self, loosest: Level) -> Result<Expr> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return self.too_deep();
        }
        let start = self.next.span;
        let mut left = self.prefix()?;
        while let Some((level, tighter, op)) =
            infix(self.next.text).filter(|(level, ..)| *level >= loosest)
        {
            let args = self.chain(left, level, tighter)?;
            left = self.node(op, args, start)?;
        }
        self.depth -= 1;
        Ok(left)
    }

    fn chain(&mut self, first: Expr, level: Level, tighter: Level) -> Result<Vec<Expr>> {
        let mut args = vec![first];
        while infix(self.next.text).is_some_and(|(next, ..)| next == level) {
            let symbol = self.advance()?;
            if args.len() == 2 && matches!(level, Level::Compare | Level::Range) {
                let cause = format!("`{}` cannot be chained", symbol.text);
                return self.context.fail_with_help(
                    symbol.span,
                    cause,
                    "join comparisons with `and`",
                );
            }
            if level == Level::Implies {
                let premise = args.pop().map(|premise| wrap(Op::Not, premise));
                args.extend(premise);
            }
            let operand = self.operators(tighter)?;
            args.push(if symbol.text == "-" {
                wrap(Op::Negate, operand)
            } else {
                operand
            });
        }
        Ok(args)
    }

    fn prefix(&mut self) -> Result<Expr> {
        let (op, level) = match self.next.text {
            "not" => (Op::Not, Level::Compare),
            "-" => (Op::Negate, Level::Unary),
            "forall" => return self.binder(Binder::Forall),
            "exists" => return self.binder(Binder::Exists),
            "sum" => return self.binder(Binder::Sum),
            "%" => return self.table_form(),
            "if" => return self.conditional(),
            _ => return self.postfix(),
        };
        let start = self.advance()?.span;
        let operand = self.operators(level)?;
        self.node(op, vec![operand], start)
    }

    /// `name in list`.
    fn generator(&mut self) -> Result<(Span, Expr)> {
        let name = self.name()?;
        self.expect("in")?;
        Ok((name, self.expression()?))
    }

    pub(super) fn binder(&mut self, binder: Binder) -> Result<Expr> {
        let start = self.advance()?.span;
        let (name, list) = self.generator()?;
        self.expect(":")?;
        let body = self.expression()?;
        self.node(Op::Bind(binder, name), vec![list, body], start)
    }

    fn conditional(&mut self) -> Result<Expr> {
        let start = self.next.span;
        let mut args = Vec::new();
        for word in ["if", "then", "else"] {
            self.expect(word)?;
            args.push(self.expression()?);
        }
        self.node(Op::If, args, start)
    }

    fn postfix(&mut self) -> Result<Expr> {
        let start = self.next.span;
        let mut expr = self.primary()?;
        loop {
            let (op, args) = if self.eat(".")? {
                (Op::Field(self.field_name()?.into()), vec![expr])
            } else if self.eat("[")? {
                let index = self.expression()?;
                self.expect("]")?;
                (Op::Index, vec![expr, index])
            } else {
                return Ok(expr);
            };
            expr = self.node(op, args, start)?;
        }
    }

    pub(super) fn primary(&mut self) -> Result<Expr> {
        match (self.next.kind, self.next.text) {
            (_, "(") => self.parenthesised(),
            (_, "[") => self.list(),
            (Kind::Word, word) if !is_reserved(word) => self.named(),
            _ => self.literal(),
        }
    }

    fn literal(&mut self) -> Result<Expr> {
        let start = self.next.span;
        let op = match (self.next.kind, self.next.text) {
            (Kind::Number, digits) => {
                Op::Number(Rational::from_literal(digits).map_err(|error| {
                    self.context
                        .error(start, format!("cannot read this number: {error}"))
                })?)
            }
            (Kind::Text, text) => Op::Text(unquote(text).into()),
            (_, word @ ("true" | "false")) => Op::Truth(word == "true"),
            (_, "load") => {
                self.advance()?;
                let entity = self.name()?;
                if self.next.kind != Kind::Text {
                    return self.expected("a file name in quotation marks");
                }
                Op::Load(entity.into(), unquote(self.next.text).into())
            }
            (_, "?") => Op::Fresh,
            _ => return self.expected("an expression"),
        };
        self.advance()?;
        self.node(op, Vec::new(), start)
    }

    fn parenthesised(&mut self) -> Result<Expr> {
        let start = self.advance()?.span;
        let inner = self.expression()?;
        if self.eat(",")? {
            let items = std::iter::once(inner)
                .chain(self.sequence(")", Self::expression)?)
                .collect();
            return self.node(Op::Tuple, items, start);
        }
        self.expect(")")?;
        Ok(inner)
    }

    fn list(&mut self) -> Result<Expr> {
        let start = self.advance()?.span;
        let mut items = Vec::new();
        while !self.eat("]")? {
            let item = self.expression()?;
            if items.is_empty() && self.eat("for")? {
                let (name, list) = self.generator()?;
                self.expect("]")?;
                return self.node(
                    Op::Bind(Binder::Comprehension, name),
                    vec![list, item],
                    start,
                );
            }
            items.push(item);
            self.separator("]")?;
        }
        self.node(Op::List, items, start)
    }

    fn named(&mut self) -> Result<Expr> {
        let name = self.advance()?.span;
        let (op, args) = if self.eat("(")? {
            (Op::Call(name), self.sequence(")", Self::expression)?)
        } else if self.eat("{")? {
            (
                Op::Instance(name.into()),
                self.sequence("}", Self::expression)?,
            )
        } else {
            (Op::Slot(name.into()), Vec::new())
        };
        self.node(op, args, name)
    }
}
