//! OPB, the format of the pseudo-Boolean competitions, with coefficients of any size.
//!
//! A statement is `min:` and terms, or terms, a relation and an integer, and ends with `;`. A term
//! is a coefficient and literals, `x` or `~x`, with or without a `*` between them. A product of
//! literals gets a variable of its own.

use std::path::Path;
use std::sync::Arc;

use longeron_model::{
    Function, Linear, Lit, Location, Model, Objective, Origin, Rational, Row, Sense, VarId,
    Variable,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::annotation;
use crate::remark::{Failure, Remark, loaded};
use crate::special::{at_most, define, weighted};
use crate::{Diagnostic, Loaded, ReadError};

pub(crate) fn read(
    text: &str,
    path: &Path,
    interrupted: &dyn Fn() -> bool,
) -> Result<Loaded, ReadError> {
    let file: Arc<str> = path.display().to_string().into();
    let mut reader = Reader {
        rest: text,
        line: 1,
        is_line_start: true,
        model: Model::default(),
        vars: FxHashMap::default(),
        products: FxHashMap::default(),
        linear: FxHashSet::default(),
    };
    reader
        .statements(&file, interrupted)
        .map_err(|failure| failure.locate(text, &file))?;
    if reader.model.origins.is_empty()
        && reader.model.objectives.is_empty()
        && !text.contains("#constraint=")
    {
        return Err(Diagnostic::in_file(
            &*file,
            "holds no objective and no constraint; it may be truncated",
        )
        .into());
    }
    let promised = text
        .lines()
        .next()
        .filter(|line| line.starts_with('*'))
        .and_then(|line| line.split_once("#constraint=")?.1.split_whitespace().next());
    let found = reader.model.origins.len();
    let short = promised.filter(|count| count.parse().is_ok_and(|count: usize| count > found));
    let mut warnings = Vec::from_iter(short.map(|count| {
        Remark::new(
            count,
            format!("the file has only {found} constraints; it may be truncated"),
        )
    }));
    if let Some(objective) = reader.model.objectives.first_mut() {
        restore_scale(objective, text, &mut warnings);
    }
    warnings.extend(reader.stray_factor());
    Ok(loaded(reader.model, warnings, text, &file))
}

/// SCIP writes an objective with integer coefficients, to be minimised, and its opening comments
/// give the way back.
fn restore_scale<'a>(objective: &mut Objective, text: &'a str, warnings: &mut Vec<Remark<'a>>) {
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let comments = lines.map_while(|line| line.strip_prefix('*'));
    let mut stated = |label, admits: fn(&Rational) -> bool| {
        let at = comments
            .clone()
            .find_map(|comment| annotation::value(comment, label))?;
        let value = Rational::from_literal(at).ok().filter(admits);
        if value.is_none() {
            warnings.push(Remark::new(
                at,
                format!("`{label}` cannot be `{at}`, so this comment is ignored"),
            ));
        }
        Some((at, value?))
    };
    let scale = stated(annotation::SCALE, |scale| !scale.is_zero());
    let offset = stated(annotation::OFFSET, |_| true);
    if let Some((at, offset)) = offset.filter(|(_, offset)| !offset.is_zero()) {
        objective.expression.constant += offset;
        warnings.push(Remark::new(
            at,
            format!("{at} is added to the objective, as this comment of SCIP's says"),
        ));
    }
    if let Some((at, scale)) = scale.filter(|(_, scale)| *scale != Rational::ONE) {
        objective.expression.constant *= &scale;
        for (_, coefficient) in &mut objective.expression.terms {
            *coefficient *= &scale;
        }
        let mut cause =
            format!("the objective is multiplied by {at}, as this comment of SCIP's says");
        if scale.is_negative() {
            objective.sense = if objective.sense == Sense::Minimise {
                Sense::Maximise
            } else {
                Sense::Minimise
            };
            cause += ", and its sense is reversed";
        }
        warnings.push(Remark::new(at, cause));
    }
}

/// Whether it is `x` and digits, as the competitions require.
fn is_usual_name(name: &str) -> bool {
    name.strip_prefix('x')
        .is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))
}

/// Of the digits, points and exponent that `text` starts with.
fn number_length(text: &[u8]) -> usize {
    let mantissa = text
        .iter()
        .take_while(|byte| byte.is_ascii_digit() || **byte == b'.')
        .count();
    let exponent = match text[mantissa..] {
        [b'e' | b'E', b'0'..=b'9', ..] if mantissa > 0 => mantissa + 1,
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] if mantissa > 0 => mantissa + 2,
        _ => return mantissa,
    };
    exponent
        + text[exponent..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count()
}

struct Reader<'a> {
    rest: &'a str,
    line: u32,
    is_line_start: bool,
    model: Model,
    vars: FxHashMap<&'a str, VarId>,
    products: FxHashMap<Vec<Lit>, Lit>,
    /// The variables with unusual names that have been a term's only literal.
    linear: FxHashSet<VarId>,
}

impl<'a> Reader<'a> {
    /// Skips blanks and comments.
    fn peek(&mut self) -> Option<char> {
        loop {
            match self.rest.chars().next()? {
                '*' if self.is_line_start => {
                    self.rest =
                        &self.rest[self.rest.find(['\n', '\r']).unwrap_or(self.rest.len())..]
                }
                blank if blank.is_whitespace() => {
                    self.line = self.line.saturating_add(u32::from(blank == '\n'));
                    self.is_line_start |= matches!(blank, '\n' | '\r');
                    self.rest = &self.rest[blank.len_utf8()..];
                }
                other => return Some(other),
            }
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        self.is_line_start &= length == 0;
        taken
    }

    fn eat(&mut self, symbol: &str) -> bool {
        (self.peek().is_some() && self.rest.starts_with(symbol))
            .then(|| self.take(symbol.len()))
            .is_some()
    }

    fn take_while(&mut self, admits: impl Fn(char) -> bool) -> &'a str {
        self.peek();
        self.take(
            self.rest
                .find(|character| !admits(character))
                .unwrap_or(self.rest.len()),
        )
    }

    fn expected(&mut self, what: &str) -> Remark<'a> {
        let found = self.take_while(|character| !character.is_whitespace());
        Remark::new(
            found,
            if found.is_empty() {
                format!("expected {what}, but the file ends; it may be truncated")
            } else {
                format!("expected {what}")
            },
        )
    }

    fn statements(
        &mut self,
        file: &Arc<str>,
        interrupted: &dyn Fn() -> bool,
    ) -> Result<(), Failure<'a>> {
        while let Some(first) = self.peek() {
            if self.model.rows().len().is_multiple_of(1024) && interrupted() {
                return Err(Failure::Interrupted);
            }
            let line = self.line;
            let start = &self.rest[..first.len_utf8()];
            if first == '[' || self.eat("soft:") {
                return Err(Remark::new(start, "soft constraints (WBO) are not supported").into());
            }
            if let Some((_, sense)) = [("min:", Sense::Minimise), ("max:", Sense::Maximise)]
                .into_iter()
                .find(|keyword| self.eat(keyword.0))
            {
                if !self.model.objectives.is_empty() {
                    return Err(Remark::new(start, "the file has an objective already").into());
                }
                let mut expression = self.terms()?;
                expression.normalise();
                self.model.objectives.push(Objective { sense, expression });
            } else {
                self.constraint(Location {
                    file: file.clone(),
                    line,
                })?;
            }
            self.eat(";")
                .then_some(())
                .ok_or_else(|| self.expected("`;`"))?;
        }
        Ok(())
    }

    fn constraint(&mut self, location: Location) -> Result<(), Remark<'a>> {
        let sum = self.terms()?;
        let relation = [">=", "<=", "="]
            .into_iter()
            .find(|relation| self.eat(relation))
            .ok_or_else(|| self.expected("a term, `>=`, `<=` or `=`"))?;
        let right = self.number()?.ok_or_else(|| self.expected("a number"))? - sum.constant;
        let origin = Some(self.model.origins.push(Origin {
            location: Some(location),
            label: "".into(),
            statement: None,
        }));
        let [lower, upper] =
            ["<=", ">="].map(|without| (relation != without).then(|| right.clone()));
        self.model.add_row(Row {
            terms: sum.terms,
            lower,
            upper,
            indicator: None,
            origin,
        });
        Ok(())
    }

    fn number(&mut self) -> Result<Option<Rational>, Remark<'a>> {
        let is_negative = self.eat("-");
        let is_signed = is_negative || self.eat("+");
        self.peek();
        let digits = self.take(number_length(self.rest.as_bytes()));
        match Rational::from_literal(digits) {
            Ok(value) => Ok(Some(if is_negative { -value } else { value })),
            Err(_) if digits.is_empty() && !is_signed => Ok(None),
            Err(_) if digits.is_empty() => Err(self.expected("a number")),
            Err(error) => Err(Remark::new(digits, error.to_string())),
        }
    }

    fn terms(&mut self) -> Result<Linear, Remark<'a>> {
        let mut terms = Vec::new();
        while let Some(coefficient) = self.number()? {
            let mut literals = Vec::new();
            while self.eat("*")
                || literals.is_empty()
                || self
                    .peek()
                    .is_some_and(|next| next == '~' || next == '_' || next.is_alphabetic())
            {
                literals.push(self.literal()?);
            }
            if let [only] = literals[..]
                && !self.model.variables[only.var]
                    .name
                    .as_deref()
                    .is_some_and(is_usual_name)
            {
                self.linear.insert(only.var);
            }
            terms.push((self.product(literals), coefficient));
        }
        Ok(weighted(terms))
    }

    fn literal(&mut self) -> Result<Lit, Remark<'a>> {
        let positive = !self.eat("~");
        if !self
            .peek()
            .is_some_and(|first| first == '_' || first.is_alphabetic())
        {
            return Err(self.expected("a variable"));
        }
        let name = self
            .take_while(|character| character.is_alphanumeric() || "_[]{}^.".contains(character));
        let var = *self.vars.entry(name).or_insert_with(|| {
            self.model.variables.push(Variable {
                name: Some(name.into()),
                ..Variable::binary()
            })
        });
        Ok(Lit { var, positive })
    }

    /// Any word after a number is a factor, so the tail of `1_000` or the words of a misplaced
    /// comment would pass for variables. This warns of the first unusual name that is only ever a
    /// factor.
    fn stray_factor(&self) -> Option<Remark<'a>> {
        let strays = self
            .vars
            .iter()
            .filter(|(name, var)| !is_usual_name(name) && !self.linear.contains(var));
        let (name, _) = strays.min_by_key(|(_, var)| **var)?;
        Some(Remark::new(
            name,
            format!("`{name}` is read as a variable, though it only ever multiplies others"),
        ))
    }

    fn product(&mut self, mut literals: Vec<Lit>) -> Lit {
        literals.sort_unstable();
        literals.dedup();
        if let [only] = literals[..] {
            return only;
        }
        *self
            .products
            .entry(literals)
            .or_insert_with_key(|literals| {
                let all = !define(
                    &mut self.model,
                    Function::Or(literals.iter().map(|&literal| !literal).collect()),
                );
                for &literal in literals.iter() {
                    at_most(
                        &mut self.model,
                        weighted([(all, Rational::ONE), (literal, -Rational::ONE)]),
                        0,
                        None,
                        None,
                    )
                }
                let sum = weighted(
                    literals
                        .iter()
                        .map(|&literal| (literal, Rational::ONE))
                        .chain([(all, -Rational::ONE)]),
                );
                at_most(&mut self.model, sum, literals.len() as i64 - 1, None, None);
                all
            })
    }
}
