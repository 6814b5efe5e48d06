//! 0-1 variables that some optimum makes equal to another.
//!
//! A literal is a *switch* if its cost and all sides of rows but one would rather have it true. That
//! side says `rest ≤ limit` once it is. So a switch may be made true wherever another with the same
//! inequality is, and some optimum gives both the same value. A model has many such twins if each of
//! its ordered sets or disjunctions brings its own "this is zero".
//!
//! A *gate* of the side is a literal without which the switch cannot be true, and with which the side
//! always holds, as `y` in `x₁ + … + xₙ ≤ n·y`. The switch may then be true wherever its gate is, so it
//! is equal to that (Achterberg et al., 2020, section 4.4).

use indexmap::IndexMap;
use longeron_kernel::Side;
use longeron_kernel::proof::{AtMost, Fact, Sum};
use longeron_model::{IndexVec, Rational, VarId};
use rustc_hash::FxHashMap;

use super::derive::{Rounding, side_times};
use super::program::{LineId, Program, Range, Terms};
use super::redundant::sum_of;

/// Of a twin's side.
const LONGEST_ROW: usize = 20;
const MAX_RESTATED_TERMS: usize = 300;

#[derive(Clone, Copy)]
struct Switch {
    var: VarId,
    /// The end of the variable's range at which the literal is true.
    on: Side,
    line: LineId,
    side: Side,
}

impl Switch {
    fn value_when_on(self) -> Rational {
        Rational::from(self.on == Side::Upper)
    }

    /// 1 if it is on where its variable is 1, and otherwise -1.
    fn sign(self) -> Rational {
        Rational::from(if self.on == Side::Upper { 1 } else { -1 })
    }
}

struct Gate {
    /// Its literal, which need not be a switch.
    open: Switch,
    /// How far the other terms can then rise from their least.
    room_when_shut: Rational,
}

/// The sides of rows that a move of a variable one way can break.
#[derive(Clone, Copy)]
enum Locks {
    None,
    One(LineId, Side),
    More,
}

impl Program {
    /// Each merge is an equation, which substitution then uses.
    pub(super) fn merge_switches(&mut self) {
        let mut twins: IndexMap<(Terms, Rational), Vec<Switch>> = IndexMap::new();
        for switch in self.switches() {
            if self.lines[switch.line].terms.len() <= LONGEST_ROW {
                twins.entry(self.switched(switch)).or_default().push(switch);
            }
        }
        // An equation locks its variables both ways, so each can be in one group only.
        let mut is_merged = IndexVec::filled(self.columns.len(), false);
        for mut group in twins.into_values() {
            group.retain(|switch| !is_merged[switch.var]);
            // Both values of one variable may switch on the same inequality.
            group.dedup_by_key(|switch| switch.var);
            if group.len() > 1 && self.has_allowance() {
                for switch in &group {
                    is_merged[switch.var] = true;
                }
                self.equate(group[0], &group[1..]);
            }
        }
    }

    /// Each tie is an equation too.
    pub(super) fn tie_switches_to_gates(&mut self) {
        let mut gates: FxHashMap<(LineId, Side), Option<Gate>> = FxHashMap::default();
        let mut is_tied = IndexVec::filled(self.columns.len(), false);
        for switch in self.switches() {
            let found = gates.entry((switch.line, switch.side));
            let Some(gate) = found.or_insert_with(|| self.gate(switch.line, switch.side)) else {
                continue;
            };
            let own = self.lines[switch.line].coefficient(switch.var);
            let needs_gate = own.is_some_and(|own| own.abs() > gate.room_when_shut);
            if needs_gate
                && switch.var != gate.open.var
                && !is_tied[switch.var]
                && self.has_allowance()
            {
                is_tied[switch.var] = true;
                is_tied[gate.open.var] = true;
                let mut facts = <[Fact; 2]>::default();
                if self.is_proving() {
                    facts[Side::Upper as usize] = self.prove_gated(switch, gate.open);
                    facts[Side::Lower as usize] = self.prove_opened(switch, gate.open);
                }
                let AtMost { terms, limit } = implication(switch, gate.open);
                self.add_line(&terms, Range::at(limit), facts);
                self.changes += 1;
            }
        }
    }

    fn gate(&mut self, id: LineId, side: Side) -> Option<Gate> {
        let reach = self.activity(id).range();
        let line = &self.lines[id];
        let limit = line.range.end(side)?;
        let excess = (reach.end(side)? - limit).abs();
        let room = (limit - reach.end(side_times(side, &-Rational::ONE))?).abs();
        let binaries = line
            .terms
            .iter()
            .filter(|term| self.columns[term.0].is_binary());
        let (var, coefficient) = binaries.max_by_key(|term| term.1.abs())?;
        let open = Switch {
            var: *var,
            on: side_times(side, &-coefficient),
            line: id,
            side,
        };
        (coefficient.abs() >= excess).then(|| Gate {
            open,
            room_when_shut: room - coefficient.abs(),
        })
    }

    /// That the switch is only on where its gate is open, since the side would break otherwise.
    fn prove_gated(&mut self, switch: Switch, open: Switch) -> Fact {
        let known = self.sides(switch.line)[switch.side as usize].take();
        let known = known.expect("the side locks it");
        self.spend_allowance(2 * known.claim.terms.len());
        let heaviest = known
            .claim
            .coefficient(open.var)
            .expect("the gate is in it")
            .abs();
        let claim = implication(switch, open);
        let [holds, fails] = self.proof().suppose_both(claim.clone());
        let sum = Sum::new(AtMost::absurd())
            .plus(&known)
            .plus_times(&fails, &heaviest);
        let absurd = self.conclude(sum, Rounding::None);
        let proofs = [holds.fact.step, absurd.fact.step];
        self.proof()
            .join(claim, proofs, [holds.fact.step, fails.fact.step])
            .fact
    }

    /// That the switch is on wherever its gate is open, by turning it on.
    fn prove_opened(&mut self, switch: Switch, open: Switch) -> Fact {
        let mut premises = self.bounds_against([(switch.line, switch.side)].into_iter());
        premises.extend(
            [switch, open]
                .iter()
                .flat_map(|it| self.columns[it.var].steps),
        );
        let turned_on = [(switch.var, sum_of(&[], switch.value_when_on()))];
        self.by_substitution(implication(open, switch), &turned_on, &premises)
            .fact
    }

    /// None without an objective. The gain is the LP's, and CDCL does better on a circuit as it is.
    fn switches(&self) -> Vec<Switch> {
        if !self.has_costs() {
            return Vec::new();
        }
        let mut locks = IndexVec::filled(self.columns.len(), [Locks::None; 2]);
        for (id, line) in self.lines.enumerate() {
            for side in Side::BOTH {
                if line.range.end(side).is_none() {
                    continue;
                }
                for (var, coefficient) in &line.terms {
                    let own = &mut locks[*var][side_times(side, coefficient) as usize];
                    *own = match own {
                        Locks::None => Locks::One(id, side),
                        Locks::One(..) | Locks::More => Locks::More,
                    };
                }
            }
        }
        let mut switches = Vec::new();
        for (var, column) in self.columns.enumerate() {
            for on in Side::BOTH {
                if let Locks::One(line, side) = locks[var][on as usize]
                    && column.is_open()
                    && column.is_binary()
                    && !self.is_dear_to_eliminate(var)
                    && (column.cost.is_zero() || side_times(on, &column.cost) == Side::Lower)
                {
                    switches.push(Switch {
                        var,
                        on,
                        line,
                        side,
                    });
                }
            }
        }
        switches
    }

    /// A proof restates all of a variable's rows to eliminate it. For each of a long row's variables in
    /// turn, that would be quadratic.
    fn is_dear_to_eliminate(&self, var: VarId) -> bool {
        let lines = self.columns[var].lines.iter();
        let lengths = lines.map(|&id| self.lines[id].terms.len());
        self.is_proving() && lengths.sum::<usize>() > MAX_RESTATED_TERMS
    }

    /// Its rest and limit, scaled to a first coefficient of size 1.
    fn switched(&self, switch: Switch) -> (Terms, Rational) {
        let line = &self.lines[switch.line];
        let end = line.range.end(switch.side).expect("the side locks it");
        let AtMost {
            mut terms,
            mut limit,
        } = AtMost::side(&line.terms, switch.side, end);
        for (_, coefficient) in terms.extract_if(.., |term| term.0 == switch.var) {
            limit -= &(coefficient * switch.value_when_on());
        }
        let unit = terms.first().map_or(Rational::ONE, |term| term.1.abs());
        for term in &mut terms {
            term.1 /= &unit;
        }
        (terms, limit / unit)
    }

    /// The leader is first turned on by all the others, and then turns on each of them. In that order
    /// no step breaks an earlier one.
    fn equate(&mut self, leader: Switch, others: &[Switch]) {
        let towards: Vec<Fact> = others
            .iter()
            .map(|&other| self.imply(other, leader))
            .collect();
        for (&other, towards) in others.iter().zip(towards) {
            let AtMost { terms, limit } = implication(leader, other);
            let mut facts = <[Fact; 2]>::default();
            facts[Side::Upper as usize] = self.imply(leader, other);
            facts[Side::Lower as usize] = towards;
            self.add_line(&terms, Range::at(limit), facts);
            self.changes += 1;
        }
    }

    /// Proves that `to` is on wherever `from` is, by turning it on.
    fn imply(&mut self, from: Switch, to: Switch) -> Fact {
        if !self.is_proving() {
            return Fact::default();
        }
        let mut premises = vec![self.lines[from.line].facts[from.side as usize].step];
        premises.extend([from, to].iter().flat_map(|it| self.columns[it.var].steps));
        self.spend_allowance(self.lines[from.line].terms.len());
        let turned_on = [(to.var, sum_of(&[], to.value_when_on()))];
        self.by_substitution(implication(from, to), &turned_on, &premises)
            .fact
    }
}

/// `from ≤ to`, over their variables.
fn implication(from: Switch, to: Switch) -> AtMost {
    let negation = |switch: Switch| Rational::from(switch.on == Side::Lower);
    let mut terms = vec![(from.var, from.sign()), (to.var, -to.sign())];
    terms.sort_by_key(|term| term.0);
    AtMost {
        terms,
        limit: negation(to) - negation(from),
    }
}
