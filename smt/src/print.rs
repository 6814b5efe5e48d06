//! Sorts, values and models as SMT-LIB text.

use std::fmt::Write;

use longeron_model::Rational;

use crate::evaluate::Model;
use crate::parse::Context;
use crate::sort::{Kind, Sort, Sorts};
use crate::term::Op;
use crate::value::Value;

pub fn symbol(name: &str) -> String {
    let is_simple = |it: char| it.is_ascii_alphanumeric() || "~!@$%^&*_-+=<>.?/".contains(it);
    let is_plain =
        name.chars().all(is_simple) && name.starts_with(|first: char| !first.is_ascii_digit());
    if is_plain {
        name.to_owned()
    } else {
        format!("|{name}|")
    }
}

pub fn string(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

fn call(head: &str, arguments: impl IntoIterator<Item = String>) -> String {
    let arguments: String = arguments
        .into_iter()
        .map(|argument| format!(" {argument}"))
        .collect();
    if arguments.is_empty() {
        head.to_owned()
    } else {
        format!("({head}{arguments})")
    }
}

pub fn sort(sort: Sort, sorts: &Sorts) -> String {
    let head = match &sorts[sort] {
        Kind::Bits(width) => format!("(_ BitVec {width})"),
        Kind::Declared(declaration, _) => symbol(&sorts.declarations[*declaration].name),
        Kind::Parameter(at) => format!("T{at}"),
        Kind::Character => "Unicode".to_owned(),
        Kind::Array(..) => "Array".to_owned(),
        Kind::Set(_) => "Set".to_owned(),
        plain => format!("{plain:?}"),
    };
    call(
        &head,
        sorts[sort]
            .parts()
            .into_iter()
            .map(|part| self::sort(part, sorts)),
    )
}

pub fn number(value: &Rational, sort: Sort) -> String {
    let size = value.abs();
    let point = if sort == Sort::REAL { ".0" } else { "" };
    let text = if size.is_integer() {
        format!("{size}{point}")
    } else {
        format!("(/ {}.0 {}.0)", size.numerator(), size.denominator())
    };
    if value.is_negative() {
        format!("(- {text})")
    } else {
        text
    }
}

pub fn value(of: &Value, own: Sort, sorts: &mut Sorts) -> String {
    let (parts, qualified) = (sorts[own].parts(), |name: &str, sorts: &Sorts| {
        format!("(as {name} {})", sort(own, sorts))
    });
    match of {
        Value::Bool(truth) => truth.to_string(),
        Value::Number(code) if own == Sort::CHARACTER => format!("(_ Char {code})"),
        Value::Number(value) => number(value, own),
        Value::Bits(bits) => format!("#b{bits:0width$b}", width = sorts.width(own).unwrap_or(1)),
        Value::Element(number) => qualified(
            &format!("@{}_{number}", longeron_model::Index::index(own)),
            sorts,
        ),
        Value::Data(constructor, fields) => {
            let name = symbol(&sorts.constructors(own)[*constructor].name);
            let head = if parts.is_empty() {
                name
            } else {
                qualified(&name, sorts)
            };
            let field_sorts = sorts.fields(own, *constructor);
            call(
                &head,
                fields
                    .iter()
                    .zip(field_sorts)
                    .map(|(field, sort)| value(field, sort, sorts)),
            )
        }
        Value::Array(array) => {
            let mut text = "(store ".repeat(array.1.len())
                + &call(
                    &qualified("const", sorts),
                    [value(&array.0, parts[1], sorts)],
                );
            for (index, it) in array.1.iter() {
                _ = write!(
                    text,
                    " {} {})",
                    value(index, parts[0], sorts),
                    value(it, parts[1], sorts)
                )
            }
            text
        }
        Value::Set(members) => {
            let singles: Vec<_> = members
                .iter()
                .map(|member| format!("(set.singleton {})", value(member, parts[0], sorts)))
                .collect();
            let Some((first, rest)) = singles.split_first() else {
                return qualified("set.empty", sorts);
            };
            rest.iter()
                .fold("(set.union ".repeat(rest.len()) + first, |text, single| {
                    text + " " + single + ")"
                })
        }
    }
}

/// A declared function's body, over the parameters `x!0` and on.
pub fn body(function: usize, model: &Model, context: &mut Context) -> String {
    let own = &context.functions[function];
    let sorts = &mut context.terms.sorts;
    let mut text = String::new();
    let mut depth = 0;
    for (arguments, result) in model
        .tables
        .get(&(
            Op::Apply(function),
            own.parameters.first().copied(),
            own.sort,
        ))
        .into_iter()
        .flatten()
    {
        let tests: Vec<_> = (0..arguments.len())
            .map(|at| {
                format!(
                    "(= x!{at} {})",
                    value(&arguments[at], own.parameters[at], sorts)
                )
            })
            .collect();
        let test = match &tests[..] {
            [] => return value(result, own.sort, sorts),
            [only] => only.clone(),
            _ => call("and", tests),
        };
        _ = write!(text, "(ite {test} {} ", value(result, own.sort, sorts));
        depth += 1;
    }
    text + &Value::any(own.sort, sorts)
        .map(|it| value(&it, own.sort, sorts))
        .unwrap_or_default()
        + &")".repeat(depth)
}

pub fn model(model: &Model, context: &mut Context) -> String {
    let mut text = String::from("(\n");
    for function in context.declared() {
        let body = body(function, model, context);
        let own = &context.functions[function];
        let sorts = &context.terms.sorts;
        let parameters: Vec<_> = own
            .parameters
            .iter()
            .enumerate()
            .map(|(at, &it)| format!("(x!{at} {})", sort(it, sorts)))
            .collect();
        _ = writeln!(
            text,
            "  (define-fun {} ({}) {} {body})",
            symbol(&own.name),
            parameters.join(" "),
            sort(own.sort, sorts)
        );
    }
    text + ")"
}
