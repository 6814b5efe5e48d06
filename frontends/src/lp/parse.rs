//! The statements of each section.

use longeron_model::{Linear, Objective, Rational, Row, Sense, VarId};

use super::headings::Heading;
use super::lexer::{Kind, Token};
use super::names::{Term, hyphen_end, is_balanced, is_non_finite};
use super::sections::Section;
use super::{Column, Reader};
use crate::mps::{Limit, exact};
use crate::remark::{Failure, Remark};
use crate::special::OrderedSet;

const POLL_INTERVAL: usize = 1024;
const NOT_ALONE: &str = "the right-hand side must be a number alone";

fn is_infinity(token: Token) -> bool {
    ["inf", "infinity"]
        .iter()
        .any(|word| token.text.eq_ignore_ascii_case(word))
}

/// The lower and the upper limit that a relation with `limit` on its right, or on its left, sets.
fn sides(relation: Kind, limit: Limit, is_on_the_right: bool) -> [Option<Limit>; 2] {
    [Kind::AtLeast, Kind::AtMost].map(|own| {
        (relation == Kind::Equal || (relation == own) == is_on_the_right).then(|| limit.clone())
    })
}

impl<'a> Reader<'a> {
    fn expected(&self, what: &str) -> Remark<'a> {
        let Token { kind, text, .. } = self.lexer.token;
        Remark::new(
            text,
            match (kind, text) {
                (Kind::End, _) => "the file ends before `End`; it may be truncated".to_owned(),
                (Kind::Symbol, "*") if self.lexer.is_before_backslash() => {
                    "this `*\\` closes no comment".to_owned()
                }
                (Kind::Minus, _) if hyphen_end(self.lexer).is_some() => {
                    format!("expected {what}, found `-`; a name cannot hold a hyphen")
                }
                (Kind::Number, _)
                    if self.lexer.ahead().token.kind == Kind::Name
                        && self.lexer.ahead().token.is_joined =>
                {
                    format!("expected {what}, found `{text}`; a name cannot start with a digit")
                }
                (Kind::Symbol, "*") => {
                    "`*` only joins a number to a variable; quadratic terms are not supported"
                        .to_owned()
                }
                (Kind::Symbol, "[" | "^") => "quadratic terms are not supported".to_owned(),
                _ => format!("expected {what}, found `{text}`"),
            },
        )
    }

    pub(super) fn sections(&mut self, interrupted: &dyn Fn() -> bool) -> Result<(), Failure<'a>> {
        for count in 0_usize.. {
            if count % POLL_INTERVAL == 0 && interrupted() {
                return Err(Failure::Interrupted);
            }
            let word = self.lexer.token;
            let Some((section, rest)) = self.opening() else {
                self.statement()?;
                continue;
            };
            self.heading = Some(Heading { section, word });
            if !self.opened.contains(&section) {
                self.opened.push(section);
            }
            self.lexer = rest;
            match section {
                Section::End => break,
                Section::Unsupported(what) => {
                    return Err(Remark::new(word.text, format!("{what} are not supported")).into());
                }
                Section::Minimise => self.objective(word.text, Sense::Minimise)?,
                Section::Maximise => self.objective(word.text, Sense::Maximise)?,
                _ => {}
            }
        }
        match self.lexer.token {
            Token {
                kind: Kind::End, ..
            } => Ok(()),
            Token { text, .. } => Err(Remark::new(text, "there is more after `End`").into()),
        }
    }

    fn statement(&mut self) -> Result<(), Remark<'a>> {
        let Some(heading) = self.heading else {
            return Err(self.expected("`Minimize` or `Maximize`"));
        };
        if !heading.section.is_objective() {
            self.check_unknown_heading(heading)?;
        }
        match heading.section {
            Section::Minimise | Section::Maximise | Section::End | Section::Unsupported(_) => {
                return Err(self.expected("`+`, `-` or `Subject To`"));
            }
            Section::Constraints | Section::MoreConstraints => self.constraint()?,
            Section::Bounds => self.bound()?,
            Section::General => self.declared()?.is_integer = true,
            Section::Binary => self.declared()?.is_binary = true,
            Section::SemiContinuous => self.declared()?.is_semi_continuous = true,
            Section::SemiInteger => {
                let column = self.declared()?;
                column.is_integer = true;
                column.is_semi_continuous = true;
            }
            Section::Sets => self.set()?,
        }
        Ok(())
    }

    fn variable(&mut self) -> Result<VarId, Remark<'a>> {
        if self.lexer.token.kind != Kind::Name {
            return Err(self.expected("a variable"));
        }
        let at = self.lexer.advance();
        if at.text.starts_with('(') && !is_balanced(at.text) {
            return Err(Remark::new(
                at.text,
                "parentheses do not group terms in an LP file; multiply them out",
            ));
        }
        if is_non_finite(at.text)
            && self.lexer.token.kind == Kind::Name
            && !self.lexer.token.starts_line
        {
            let is_in_sum = self
                .heading
                .is_some_and(|it| !it.section.is_list() && it.section != Section::Bounds);
            if is_in_sum {
                return Err(Remark::new(
                    at.text,
                    format!("the coefficient `{}` is not a finite number", at.text),
                ));
            }
        }
        let column = || Column {
            at,
            lower: None,
            upper: None,
            is_integer: false,
            is_binary: false,
            is_semi_continuous: false,
        };
        Ok(*self
            .by_name
            .entry(at.text)
            .or_insert_with(|| self.columns.push(column())))
    }

    /// A variable in a section that describes it. One that is new there is most likely misspelt.
    fn declared(&mut self) -> Result<&mut Column<'a>, Remark<'a>> {
        let at = self.lexer.token;
        let known = self.columns.len();
        let var = self.variable()?;
        if self.columns.len() > known {
            let mut cause = format!("`{}` is in no constraint and not in the objective", at.text);
            if self
                .heading
                .is_some_and(|heading| heading.section.is_list())
            {
                cause += "; it is read as a variable, and opens no section";
            }
            self.warnings.push(Remark::new(at.text, cause));
        }
        self.spelling.note_declared(var);
        self.columns[var].at = at;
        Ok(&mut self.columns[var])
    }

    fn label(&mut self) -> &'a str {
        let Some((label, rest)) = self.lexer.label() else {
            return "";
        };
        self.lexer = rest;
        label
    }

    /// Whether it is negative, if there is one.
    fn sign(&mut self) -> Option<bool> {
        let mut sign = None;
        while self.lexer.token.is_sign() {
            sign = Some(sign.unwrap_or(false) ^ (self.lexer.advance().kind == Kind::Minus));
        }
        sign
    }

    /// `may_be_right_side` says that a number at the end of a line could also be meant to end a
    /// row.
    fn sum(&mut self, may_be_right_side: bool) -> Result<Linear, Remark<'a>> {
        let mut sum = Linear::default();
        let mut previous = None;
        let mut is_first = true;
        loop {
            let start = self.lexer;
            let sign = self.sign();
            if sign.is_none()
                && !(is_first && (self.lexer.token.kind == Kind::Number || self.continues_sum()))
            {
                return Ok(sum);
            }
            is_first = false;
            let number = (self.lexer.token.kind == Kind::Number).then_some(self.lexer);
            let magnitude = if number.is_some() {
                exact(self.lexer.advance().text)?
            } else {
                Rational::ONE
            };
            let value = if sign == Some(true) {
                -magnitude
            } else {
                magnitude
            };
            let is_product =
                number.is_some() && self.lexer.token.text == "*" && self.lexer.eat(Kind::Symbol);
            if number.is_some() && !is_product && !self.continues_sum() {
                sum.constant += value;
                previous = None;
                continue;
            }
            let name = self.lexer;
            if let Some(number) = number
                && may_be_right_side
                && name.token.starts_line
            {
                self.warn_of_parted_term(number.token, name.token);
            }
            let var = self.variable()?;
            self.spelling.note(
                var,
                &Term {
                    previous,
                    start,
                    number,
                    name,
                },
                self.lexer,
            );
            sum.terms.push((var, value));
            previous = Some(name);
        }
    }

    fn warn_of_parted_term(&mut self, number: Token<'a>, name: Token) {
        let cause = format!(
            "`{}` is read as the coefficient of `{}` on the next line",
            number.text, name.text
        );
        self.warnings.push(Remark::new(number.text, cause));
    }

    fn objective(&mut self, at: &'a str, sense: Sense) -> Result<(), Remark<'a>> {
        if !self.model.objectives.is_empty() {
            return Err(Remark::new(at, "the file has an objective already"));
        }
        self.label();
        let mut expression = self.sum(false)?;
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
        if is_infinity(before.token) && self.by_name.contains_key(before.token.text) {
            return None;
        }
        let limit = self.limit().ok().filter(|_| self.lexer.token.is_relation());
        let found = limit.map(|limit| sides(self.lexer.advance().kind, limit, false));
        if found.is_none() {
            self.lexer = before;
        }
        found
    }

    /// The limits on both sides of a sum or a variable. The one on the right is optional if there
    /// is one on the left.
    fn limits(
        &mut self,
        leading: Option<[Option<Limit>; 2]>,
    ) -> Result<[Option<Limit>; 2], Remark<'a>> {
        if !self.lexer.token.is_relation() {
            return leading.ok_or_else(|| self.expected("`+`, `-`, `<=`, `>=` or `=`"));
        }
        let relation = self.lexer.advance();
        match (
            leading.unwrap_or_default(),
            sides(relation.kind, self.limit()?, true),
        ) {
            ([Some(_), _], [Some(_), _]) | ([_, Some(_)], [_, Some(_)]) => Err(Remark::new(
                relation.text,
                "the two relations must point the same way",
            )),
            ([a, b], [c, d]) => Ok([a.or(c), b.or(d)]),
        }
    }

    fn constraint(&mut self) -> Result<(), Remark<'a>> {
        let start = self.lexer.token;
        let label = self.label();
        let value = self.lexer.ahead().ahead();
        let indicator = if self.lexer.ahead().token.kind == Kind::Equal
            && value.ahead().token.kind == Kind::Arrow
        {
            let truth = ["0", "1"]
                .iter()
                .position(|text| *text == value.token.text)
                .ok_or_else(|| {
                    Remark::new(value.token.text, "an indicator is compared with 0 or 1")
                })?;
            let indicator = (self.lexer.token.text, self.variable()?, truth == 1);
            self.lexer = value.ahead().ahead();
            Some(indicator)
        } else {
            None
        };
        let before = self.lexer;
        let mut leading = self.leading_limit();
        // In `0 >= 1`, with no terms at all, the first number is the sum.
        let after = self.lexer;
        let has_no_terms = leading.is_some() && self.limit().is_ok() && self.is_at_line_start();
        (self.lexer, leading) = if has_no_terms {
            (before, None)
        } else {
            (after, leading)
        };
        // A signed number on a line of its own may be meant to go on with the right-hand side
        // above.
        let number = self.lexer.ahead();
        if start.is_sign() && leading.is_none() && number.token.kind == Kind::Number {
            let name = number.ahead().token;
            if name.kind == Kind::Name && name.starts_line {
                self.warn_of_parted_term(number.token, name);
            }
        }
        let sum = self.sum(leading.is_some())?;
        let [lower, upper] = self.limits(leading)?;
        if !self.is_at_line_start() && self.lexer.label().is_none() {
            return Err(Remark::new(self.lexer.token.text, NOT_ALONE));
        }
        let origin = Some(self.origin(start.line, label));
        let row = match Limit::sides(
            lower.unwrap_or(Limit::MinusInfinity),
            upper.unwrap_or(Limit::PlusInfinity),
        ) {
            Some(sides) => {
                let [lower, upper] = sides.map(|side| side.map(|side| side - &sum.constant));
                Row {
                    terms: sum.terms,
                    lower,
                    upper,
                    indicator: None,
                    origin,
                }
            }
            None => {
                self.warnings.push(Remark::new(
                    start.text,
                    "this row can never reach its infinite right-hand side",
                ));
                Row {
                    terms: Vec::new(),
                    lower: Some(Rational::ONE),
                    upper: None,
                    indicator: None,
                    origin,
                }
            }
        };
        self.rows.push((row, indicator));
        Ok(())
    }

    fn is_at_line_start(&self) -> bool {
        self.lexer.token.starts_line || self.lexer.token.kind == Kind::End
    }

    fn bound(&mut self) -> Result<(), Remark<'a>> {
        let leading = self.leading_limit();
        let name = self.lexer.token.text;
        self.declared()?;
        let is_free = leading.is_none()
            && self.lexer.token.text.eq_ignore_ascii_case("free")
            && self.lexer.eat(Kind::Name);
        let [lower, upper] = if is_free {
            [Some(Limit::MinusInfinity), Some(Limit::PlusInfinity)]
        } else {
            self.limits(leading)?
        };
        let column = &mut self.columns[self.by_name[name]];
        if let Some(lower) = lower {
            lower.replace(&mut column.lower, name, &mut self.warnings);
        }
        if let Some(upper) = upper {
            upper.replace(&mut column.upper, name, &mut self.warnings);
        }
        if !self.is_at_line_start() {
            let next = self.lexer.token;
            if hyphen_end(self.lexer).is_some() || next.kind == Kind::Symbol {
                return Err(Remark::new(
                    next.text,
                    "a bound has no arithmetic, and a name cannot hold a hyphen",
                ));
            }
            if next.is_sign() && self.lexer.ahead().ahead().token.starts_line {
                return Err(Remark::new(next.text, NOT_ALONE));
            }
            self.warnings.push(Remark::new(
                next.text,
                "this is read as the start of another bound",
            ));
        }
        Ok(())
    }

    /// `name: S1:: x:1 y:2`, in which the name is optional.
    fn set(&mut self) -> Result<(), Remark<'a>> {
        let is_type = |lexer: super::Lexer| {
            lexer.ahead().token.kind == Kind::Colon
                && lexer.ahead().ahead().token.kind == Kind::Colon
        };
        let start = self.lexer.token;
        let label = if is_type(self.lexer) {
            ""
        } else {
            self.label()
        };
        let kind = ["S1", "S2"].iter().position(|kind| {
            is_type(self.lexer) && kind.eq_ignore_ascii_case(self.lexer.token.text)
        });
        let width = 1 + kind.ok_or_else(|| self.expected("`S1::` or `S2::`"))?;
        self.lexer = self.lexer.ahead().ahead().ahead();
        let mut members = Vec::new();
        while self.lexer.ahead().token.kind == Kind::Colon
            && matches!(
                self.lexer.ahead().ahead().token.kind,
                Kind::Number | Kind::Minus | Kind::Plus
            )
        {
            let var = self.variable()?;
            let colon = self.lexer.advance();
            let Limit::Finite(weight) = self.limit()? else {
                return Err(Remark::new(colon.text, "a weight must be finite"));
            };
            members.push((var, weight));
        }
        let origin = self.origin(start.line, label);
        self.sets.push((
            start.text,
            OrderedSet {
                width,
                members,
                origin,
            },
        ));
        Ok(())
    }
}
