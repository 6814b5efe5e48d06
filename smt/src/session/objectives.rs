//! The commands that state objectives. Any attribute may change what is optimal, so none is passed
//! over.

use longeron_model::Sense;

use super::{Entry, State};
use crate::parse::Error;
use crate::parse::sexp::Sexp;
use crate::sort::Sort;
use crate::term::{BitOp, Op};

#[derive(Clone, Copy)]
struct Attribute<'a> {
    keyword: Sexp<'a>,
    value: Option<Sexp<'a>>,
}

impl<'a> Attribute<'a> {
    fn required_value(self) -> Result<Sexp<'a>, Error> {
        self.value.ok_or_else(|| {
            self.keyword
                .error(format!("`{}` needs a value", self.keyword.text()))
        })
    }

    /// On its own, it is true.
    fn flag(self) -> Result<bool, Error> {
        let Some(value) = self.value else {
            return Ok(true);
        };
        value
            .text()
            .parse()
            .map_err(|_| value.error("expected `true` or `false`"))
    }
}

fn is_keyword(sexp: &Sexp) -> bool {
    sexp.word().is_some_and(|word| word.starts_with(':'))
}

/// The attribute for each of the `known` keywords.
fn read_attributes<'a, const N: usize>(
    words: &[Sexp<'a>],
    known: [&str; N],
) -> Result<[Option<Attribute<'a>>; N], Error> {
    let mut attributes = [None; N];
    let mut words = words.iter().copied().peekable();
    while let Some(keyword) = words.next() {
        if !is_keyword(&keyword) {
            return Err(keyword.error("expected an attribute, such as `:id`"));
        }
        let name = keyword.text();
        let Some(position) = known.iter().position(|&it| it == name) else {
            return Err(keyword.unsupported(format_args!("the attribute `{name}`")));
        };
        if attributes[position].is_some() {
            return Err(keyword.error(format!("`{name}` is given twice")));
        }
        attributes[position] = Some(Attribute {
            keyword,
            value: words.next_if(|word| !is_keyword(word)),
        });
    }
    Ok(attributes)
}

impl State {
    pub(super) fn add_objective(
        &mut self,
        sense: Sense,
        objective: Sexp,
        attributes: &[Sexp],
    ) -> Result<(), Error> {
        let term = self.context.term(objective)?;
        let [signed, id] = read_attributes(attributes, [":signed", ":id"])?;
        let is_signed = signed.map_or(Ok(false), Attribute::flag)?;
        let label = id.map_or(Ok(objective), Attribute::required_value)?.text();
        let sort = self.context.terms[term].sort;
        let term = match self.context.terms.sorts.width(sort) {
            Some(_) if is_signed => self.context.signed_value(term, objective)?,
            Some(_) => self
                .context
                .terms
                .make(Op::Bit(BitOp::ToInt), &[term], Sort::INT),
            None if sort.is_number() => term,
            None => return Err(objective.error("expected a number or a bit-vector")),
        };
        self.add(Entry::Objective(sense, term, label));
        Ok(())
    }

    pub(super) fn add_soft(&mut self, formula: Sexp, attributes: &[Sexp]) -> Result<(), Error> {
        let holds = self.context.formula(formula)?;
        let [weight, decimal_weight, id] =
            read_attributes(attributes, [":weight", ":dweight", ":id"])?;
        if let (Some(_), Some(second)) = (weight, decimal_weight) {
            return Err(second
                .keyword
                .error("give `:weight` or `:dweight`, and not both"));
        }
        let group = id
            .map(Attribute::required_value)
            .transpose()?
            .map(Sexp::text)
            .unwrap_or_default();
        let weight = match weight.or(decimal_weight) {
            None => self.context.terms.integer(1),
            Some(attribute) => {
                let given = attribute.required_value()?;
                let weight = self.context.term(given)?;
                if self.context.terms.number(weight).is_none()
                    || !self.context.terms[weight].sort.is_number()
                {
                    return Err(given.error("a weight must be a number"));
                }
                weight
            }
        };
        let fails = self.context.terms.not(holds);
        let penalty = self.context.terms.count_if(fails, weight);
        self.add(Entry::Soft(penalty, group));
        Ok(())
    }
}
