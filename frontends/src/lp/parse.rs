//! The statements of each section.

use longeron_model::{Linear, Objective, Rational, Row, Sense, VarId};

use super::lexer::{Kind, Token};
use super::sections::{Section, header};
use super::{Column, Reader};
use crate::mps::{Limit, exact};
use crate::remark::{Failure, Remark};
use crate::special::OrderedSet;

const POLL_INTERVAL: usize = 1024;

fn is_infinity(token: Token) -> bool {
    ["inf", "infinity"].iter().any(|word| token.text.eq_ignore_ascii_case(word))
}

fn is_relation(token: Token) -> bool {
    matches!(token.kind, Kind::AtMost | Kind::AtLeast | Kind::Equal)
}

/// The lower and the upper limit that a relation with `limit` on its right, or on its left, sets.
fn sides(relation: Kind, limit: Limit, is_on_the_right: bool) -> [Option<Limit>; 2] {
    [Kind::AtLeast, Kind::AtMost]
        .map(|own| (relation == Kind::Equal || (relation == own) == is_on_the_right).then(|| limit.clone()))
}

impl<'a> Reader<'a> {
    fn expected(&self, what: &str) -> Remark<'a> {
        let Token { kind, text, .. } = self.lexer.token;
        Remark::new(
            text,
            match (kind, text) {
                (Kind::End, _) => "the file ends before `End`; it may be truncated".to_owned(),
                (Kind::Symbol, "[" | "^" | "*") => "quadratic terms are not supported".to_owned(),
                _ => format!("expected {what}, found `{text}`"),
            },
        )
    }

    pub(super) fn sections(&mut self, interrupted: &dyn Fn() -> bool) -> Result<(), Failure<'a>> {
        let mut section = None;
        for count in 0_usize.. {
            if count % POLL_INTERVAL == 0 && interrupted() {
                return Err(Failure::Interrupted);
            }
            let (at, opened) = (self.lexer.token.text, header(self.lexer));
            if let Some((opened, rest)) = opened {
                (section, self.lexer) = (Some(opened), rest);
            }
            match (section, opened.is_some()) {
                (Some(Section::End), _) => break,
                (Some(Section::Unsupported(what)), _) => {
                    return Err(Remark::new(at, format!("{what} are not supported")).into());
                }
                (Some(Section::Minimise), true) => self.objective(at, Sense::Minimise)?,
                (Some(Section::Maximise), true) => self.objective(at, Sense::Maximise)?,
                (_, true) => {}
                (None, _) => return Err(self.expected("`Minimize` or `Maximize`").into()),
                (Some(Section::Minimise | Section::Maximise), _) => {
                    return Err(self.expected("`+`, `-` or `Subject To`").into());
                }
                (Some(Section::Constraints), _) => self.constraint()?,
                (Some(Section::Bounds), _) => self.bound()?,
                (Some(Section::General), _) => self.declared()?.is_integer = true,
                (Some(Section::Binary), _) => self.declared()?.is_binary = true,
                (Some(Section::SemiContinuous), _) => self.declared()?.is_semi_continuous = true,
                (Some(Section::Sets), _) => self.set()?,
            }
        }
        match self.lexer.token {
            Token { kind: Kind::End, .. } => Ok(()),
            Token { text, .. } => Err(Remark::new(text, "there is more after `End`").into()),
        }
    }

    fn variable(&mut self) -> Result<VarId, Remark<'a>> {
        let at = (self.lexer.token.kind == Kind::Name)
            .then(|| self.lexer.advance())
            .ok_or_else(|| self.expected("a variable"))?;
        let column =
            || Column { at, lower: None, upper: None, is_integer: false, is_binary: false, is_semi_continuous: false };
        Ok(*self.by_name.entry(at.text).or_insert_with(|| self.columns.push(column())))
    }

    /// A variable in a section that describes it. One that is new there is most likely misspelt.
    fn declared(&mut self) -> Result<&mut Column<'a>, Remark<'a>> {
        let (at, known) = (self.lexer.token, self.columns.len());
        let var = self.variable()?;
        if self.columns.len() > known {
            self.warnings
                .push(Remark::new(at.text, format!("`{}` is in no constraint and not in the objective", at.text)));
        }
        self.columns[var].at = at;
        Ok(&mut self.columns[var])
    }

    fn label(&mut self) -> &'a str {
        let is_label =
            matches!(self.lexer.token.kind, Kind::Name | Kind::Number) && self.lexer.ahead().token.kind == Kind::Colon;
        if is_label { [self.lexer.advance(), self.lexer.advance()][0].text } else { "" }
    }

    /// Whether it is negative, if there is one.
    fn sign(&mut self) -> Option<bool> {
        let mut sign = None;
        while matches!(self.lexer.token.kind, Kind::Plus | Kind::Minus) {
            sign = Some(sign.unwrap_or(false) ^ (self.lexer.advance().kind == Kind::Minus));
        }
        sign
    }

    fn sum(&mut self) -> Result<Linear, Remark<'a>> {
        let (mut sum, mut is_first) = (Linear::default(), true);
        loop {
            let (sign, token) = (self.sign(), self.lexer.token);
            if sign.is_none()
                && !(is_first && matches!(token.kind, Kind::Name | Kind::Number) && header(self.lexer).is_none())
            {
                return Ok(sum);
            }
            let number = self.lexer.eat(Kind::Number).then(|| exact(token.text)).transpose()?;
            let value =
                number.clone().unwrap_or(Rational::ONE) * Rational::from(if sign == Some(true) { -1 } else { 1 });
            let is_product = number.is_some() && self.lexer.token.text == "*" && self.lexer.eat(Kind::Symbol);
            if number.is_none() || is_product || (self.lexer.token.kind == Kind::Name && header(self.lexer).is_none()) {
                sum.terms.push((self.variable()?, value));
            } else {
                sum.constant += value;
            }
            is_first = false;
        }
    }

    fn objective(&mut self, at: &'a str, sense: Sense) -> Result<(), Remark<'a>> {
        if !self.model.objectives.is_empty() {
            return Err(Remark::new(at, "the file has an objective already"));
        }
        self.label();
        let mut expression = self.sum()?;
        expression.normalise();
        self.model.objectives.push(Objective { sense, expression });
        Ok(())
    }

    fn limit(&mut self) -> Result<Limit, Remark<'a>> {
        let is_negative = self.sign() == Some(true);
        if self.lexer.token.kind != Kind::Number && !is_infinity(self.lexer.token) {
            return Err(self.expected("a number"));
        }
        Ok(match Limit::parse(self.lexer.advance().text)? {
            Limit::Finite(value) if is_negative => Limit::Finite(-value),
            _ if is_negative => Limit::MinusInfinity,
            limit => limit,
        })
    }

    /// `limit relation`, if that is what comes.
    fn leading_limit(&mut self) -> Option<[Option<Limit>; 2]> {
        let before = self.lexer;
        let limit = self.limit().ok().filter(|_| is_relation(self.lexer.token));
        let found = limit.map(|limit| sides(self.lexer.advance().kind, limit, false));
        if found.is_none() {
            self.lexer = before;
        }
        found
    }

    /// The limits on both sides of a sum or a variable. The one on the right is optional if there is one on the left.
    fn limits(&mut self, leading: Option<[Option<Limit>; 2]>) -> Result<[Option<Limit>; 2], Remark<'a>> {
        if !is_relation(self.lexer.token) {
            return leading.ok_or_else(|| self.expected("`+`, `-`, `<=`, `>=` or `=`"));
        }
        let relation = self.lexer.advance();
        match (leading.unwrap_or_default(), sides(relation.kind, self.limit()?, true)) {
            ([Some(_), _], [Some(_), _]) | ([_, Some(_)], [_, Some(_)]) => {
                Err(Remark::new(relation.text, "the two relations must point the same way"))
            }
            ([a, b], [c, d]) => Ok([a.or(c), b.or(d)]),
        }
    }

    fn constraint(&mut self) -> Result<(), Remark<'a>> {
        let (start, label) = (self.lexer.token, self.label());
        let value = self.lexer.ahead().ahead();
        let guard = if self.lexer.ahead().token.kind == Kind::Equal && value.ahead().token.kind == Kind::Arrow {
            let truth = ["0", "1"]
                .iter()
                .position(|text| *text == value.token.text)
                .ok_or_else(|| Remark::new(value.token.text, "an indicator is compared with 0 or 1"))?;
            let guard = (self.lexer.token.text, self.variable()?, truth == 1);
            self.lexer = value.ahead().ahead();
            Some(guard)
        } else {
            None
        };
        let before = self.lexer;
        let mut leading = self.leading_limit();
        // In `0 >= 1`, with no terms at all, the first number is the sum.
        let after = self.lexer;
        let has_no_terms = leading.is_some()
            && self.limit().is_ok()
            && (self.lexer.token.starts_line || self.lexer.token.kind == Kind::End);
        (self.lexer, leading) = if has_no_terms { (before, None) } else { (after, leading) };
        let sum = self.sum()?;
        let [lower, upper] = self.limits(leading)?;
        if self.lexer.token.kind == Kind::Name
            && !self.lexer.token.starts_line
            && self.lexer.ahead().token.kind != Kind::Colon
        {
            return Err(Remark::new(self.lexer.token.text, "the right-hand side must be a number alone"));
        }
        let origin = Some(self.origin(start.line, label));
        let row = match Limit::sides(lower.unwrap_or(Limit::MinusInfinity), upper.unwrap_or(Limit::PlusInfinity)) {
            Some(sides) => {
                let [lower, upper] = sides.map(|side| side.map(|side| side - &sum.constant));
                Row { terms: sum.terms, lower, upper, guard: None, origin }
            }
            None => {
                self.warnings.push(Remark::new(start.text, "this row can never reach its infinite right-hand side"));
                Row { terms: Vec::new(), lower: Some(Rational::ONE), upper: None, guard: None, origin }
            }
        };
        self.rows.push((row, guard));
        Ok(())
    }

    fn bound(&mut self) -> Result<(), Remark<'a>> {
        let (leading, name) = (self.leading_limit(), self.lexer.token.text);
        self.declared()?;
        let is_free =
            leading.is_none() && self.lexer.token.text.eq_ignore_ascii_case("free") && self.lexer.eat(Kind::Name);
        let [lower, upper] =
            if is_free { [Some(Limit::MinusInfinity), Some(Limit::PlusInfinity)] } else { self.limits(leading)? };
        let column = &mut self.columns[self.by_name[name]];
        (column.lower, column.upper) = (lower.or(column.lower.take()), upper.or(column.upper.take()));
        Ok(())
    }

    /// `name: S1:: x:1 y:2`, in which the name is optional.
    fn set(&mut self) -> Result<(), Remark<'a>> {
        let is_type = |lexer: super::Lexer| {
            lexer.ahead().token.kind == Kind::Colon && lexer.ahead().ahead().token.kind == Kind::Colon
        };
        let (start, label) = (self.lexer.token, if is_type(self.lexer) { "" } else { self.label() });
        let kind = ["S1", "S2"]
            .iter()
            .position(|kind| is_type(self.lexer) && kind.eq_ignore_ascii_case(self.lexer.token.text));
        let width = 1 + kind.ok_or_else(|| self.expected("`S1::` or `S2::`"))?;
        self.lexer = self.lexer.ahead().ahead().ahead();
        let mut members = Vec::new();
        while self.lexer.ahead().token.kind == Kind::Colon
            && matches!(self.lexer.ahead().ahead().token.kind, Kind::Number | Kind::Minus | Kind::Plus)
        {
            let var = self.variable()?;
            let colon = self.lexer.advance();
            let Limit::Finite(weight) = self.limit()? else {
                return Err(Remark::new(colon.text, "a weight must be finite"));
            };
            members.push((var, weight));
        }
        let origin = self.origin(start.line, label);
        self.sets.push((start.text, OrderedSet { width, members, origin }));
        Ok(())
    }
}
