//! The `%` forms. Their words are keywords only there.

use super::Parser;
use crate::imt::context::Result;
use crate::imt::syntax::{Binder, Expr, Name, Op};
use crate::table::suggest;

const FORMS: [&str; 11] = [
    "select",
    "exists",
    "forall",
    "cross",
    "union",
    "difference",
    "join",
    "project",
    "count",
    "min",
    "max",
];

impl Parser<'_> {
    pub(super) fn table_form(&mut self) -> Result<Expr> {
        let start = self.advance()?.span;
        let binder = match self.next.text {
            "exists" => Binder::Exists,
            "forall" => Binder::Forall,
            "min" => Binder::Least,
            "max" => Binder::Greatest,
            _ => {
                return self
                    .operator()
                    .and_then(|(op, args)| self.node(op, args, start));
            }
        };
        let Expr { op, mut args, .. } = self.binder(binder)?;
        let list = args.remove(0);
        let span = list.span;
        args.insert(0, Expr::new(Op::Table, vec![list], span));
        self.node(op, args, start)
    }

    fn operator(&mut self) -> Result<(Op, Vec<Expr>)> {
        let word = self.advance()?;
        Ok(match word.text {
            "select" => {
                let name = self.name()?;
                self.expect("from")?;
                let table = self.expression()?;
                self.expect("where")?;
                (
                    Op::Bind(Binder::Select, name),
                    vec![table, self.expression()?],
                )
            }
            "cross" => (Op::Cross, vec![self.operand()?, self.operand()?]),
            "union" => (Op::Union, vec![self.operand()?, self.operand()?]),
            "difference" => (
                Op::Difference(Vec::new()),
                vec![self.operand()?, self.operand()?],
            ),
            "join" => {
                let tables = vec![self.operand()?, self.operand()?];
                let mut pairs = Vec::new();
                while self.eat(if pairs.is_empty() { "on" } else { "and" })? {
                    let left = self.field_name()?;
                    pairs.push(
                        [
                            left,
                            if self.eat("=")? {
                                self.field_name()?
                            } else {
                                left
                            },
                        ]
                        .map(Name::from),
                    );
                }
                (Op::Join(pairs), tables)
            }
            "project" => {
                let paths = self.separated(",", |parser| {
                    parser.separated(".", |parser| parser.field_name().map(Name::from))
                })?;
                self.expect("from")?;
                (Op::Project(paths), vec![self.operand()?])
            }
            "count" => (Op::Count, vec![self.operand()?]),
            _ => {
                let error = self
                    .context
                    .error(self.last, "expected a table operator after `%`")
                    .with_help(format!("they are: {}", FORMS.join(", ")));
                return Err(suggest(error, word.text, FORMS).into());
            }
        })
    }

    fn separated<T>(
        &mut self,
        separator: &str,
        item: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator)? {
            items.push(item(self)?);
        }
        Ok(items)
    }
}
