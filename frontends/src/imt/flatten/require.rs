//! Formulas as statements. The outer connectives need no variables: they become separate rows or
//! one clause.

use longeron_model::{Lit, Rational};

use super::Flattener;
use super::formula::Comparison;
use super::number::linear;
use super::quantifier::Domain;
use crate::imt::context::Result;
use crate::imt::encode::LinearExt;
use crate::imt::syntax::{Binder, Expr, Op, Relation, Span};
use crate::table::Formula;

impl<'a> Flattener<'a> {
    /// Requires `expr` if `positive`, else its negation.
    pub(super) fn require(&mut self, expr: &'a Expr, positive: bool) -> Result<()> {
        self.context.tick(1)?;
        let args = &expr.args[..];
        let mut lits = Vec::new();
        let holds = match (&expr.op, positive) {
            (Op::Not, _) => return self.require(&args[0], !positive),
            (Op::And, true) | (Op::Or, false) => {
                return args.iter().try_for_each(|arg| self.require(arg, positive));
            }
            (Op::Bind(Binder::Forall, name), true) | (Op::Bind(Binder::Exists, name), false) => {
                return self.require_each(*name, expr, positive);
            }
            (Op::Compare(relation), true) => {
                return self.require_relation([&args[0], &args[1]], *relation);
            }
            (Op::Distinct, true) => return self.require_distinct(&args[0]),
            (Op::Separate(_) | Op::Colocate(_), true) => {
                return self.comparisons(expr, &mut Self::require_comparison);
            }
            (Op::Or, true) | (Op::And, false) => {
                let last = args.len() - 1;
                let way = (positive, Some(true));
                let holds = self.any_disjuncts(args, 0..last, way, &mut lits)?;
                if !holds && lits.is_empty() {
                    return self.require(&args[last], positive);
                }
                holds || self.any_disjuncts(args, last..args.len(), way, &mut lits)?
            }
            _ => self.disjuncts(expr, (positive, Some(true)), &mut lits)?,
        };
        if holds {
            Ok(())
        } else {
            self.require_clause(lits)
        }
    }

    fn require_each(&mut self, name: Span, binder: &'a Expr, positive: bool) -> Result<()> {
        let list = match self.domain(binder)? {
            Domain::Plain(list) => list,
            Domain::Table(table) => return self.require_no_row(name, binder, &table, !positive),
        };
        let enclosing = self.origins.enclosing();
        self.walk(binder, &list, |this, body| {
            this.origins.bind(name, this.scopes.innermost().clone());
            this.require(body, positive)?;
            this.origins.unbind();
            Ok(false)
        })?;
        self.origins.resume(enclosing);
        Ok(())
    }

    pub(super) fn require_clause(&mut self, lits: Vec<Lit>) -> Result<()> {
        let origin = self.origins.current(&self.tables);
        self.encoder.require_clause(lits, origin)
    }

    fn require_formula(&mut self, formula: Formula) -> Result<()> {
        if formula == Formula::Known(true) {
            return Ok(());
        }
        let origin = self.origins.current(&self.tables);
        self.encoder.require_formula(formula, origin)
    }

    fn require_relation(&mut self, sides: [&'a Expr; 2], relation: Relation) -> Result<()> {
        let left = self.value(sides[0])?;
        let right = self.value(sides[1])?;
        if !left.is_number() {
            self.identity.notice_equation(
                &left,
                &right,
                sides[0].span.to(sides[1].span),
                &self.tables,
                &mut self.warnings,
            );
            let formula = self.compare(&left, relation, &right)?;
            return self.require_formula(formula);
        }
        self.note_latency_limit(sides, relation, [&left, &right]);
        let difference = linear(&left).minus(&linear(&right));
        let limit = match relation {
            Relation::AtMost => Some((sides[1], &right)),
            Relation::AtLeast => Some((sides[0], &left)),
            _ => None,
        };
        if !difference.terms.is_empty()
            && let Some((limit, value)) = limit
            && let Some(item) = self.origins.only_binding()
        {
            let row = self.encoder.next_row();
            self.capacities.note(item, limit, value, row, &self.maps);
        }
        self.require_comparison((difference, relation))
    }

    pub(super) fn require_comparison(&mut self, (difference, relation): Comparison) -> Result<()> {
        let sides = relation
            .sides()
            .map(|sides| sides.map(|side| side.then_some(&Rational::ZERO)));
        if let Some(sides) = sides.filter(|_| !difference.terms.is_empty()) {
            let origin = self.origins.current(&self.tables);
            return self.encoder.require_within(difference, sides, origin);
        }
        let formula = self.encoder.compare(&difference, relation)?;
        self.require_formula(formula)
    }
}
