//! One line of `DER`, parsed.

use longeron_model::TimingRule;

use super::claim::list;
use super::constraint::{Sense, Stated};
use super::problem::Problem;
use super::redundancy;
use super::text::{Cause, Line, Words, quoted};
use super::vector::Vector;

/// The index of a constraint: first those of `CON`, then the derived ones.
pub(super) type Id = u32;

pub(super) enum Rule {
    Assumption,
    /// The multipliers are indexed by [`Id`].
    Combination {
        multipliers: Vector,
        round: bool,
    },
    /// Each case is a constraint and the assumption to be dropped from it.
    Unsplit([(Id, Id); 2]),
    Cutoff,
    Indicator {
        row: usize,
        sense: Sense,
        indicator: Id,
    },
    Strict(Id),
    Deduction {
        is_distinct: bool,
        atoms: Vec<usize>,
        premises: Vec<Id>,
    },
    Congruence(Vec<Id>),
    Timing {
        rule: TimingRule,
        atom: usize,
        premises: Vec<Id>,
    },
    Lemma {
        atom: usize,
        host: usize,
        reason: Reason,
    },
    Redundancy(redundancy::Rule),
    Propagation {
        premises: Vec<Id>,
        hints: Vec<Id>,
    },
}

pub(super) enum Reason {
    Clique,
    Window {
        length: u64,
    },
    Cover {
        core: usize,
        buckets: Vec<Option<usize>>,
    },
}

pub(super) struct Step {
    pub claim: Stated,
    pub rule: Rule,
    pub last_use: Option<Id>,
}

impl Step {
    pub fn parse(mut line: Line, id: Id, problem: &Problem) -> Result<Self, Cause> {
        line.word()?;
        let claim = problem.read_constraint(&mut line)?;
        line.expect("{")?;
        let rule = Rule::parse(&mut line, id, claim.constraint.left.entries.len(), problem)?;
        line.expect("}")?;
        let last_use = line.optional()?;
        line.next_word().map_or(
            Ok(Self {
                claim,
                rule,
                last_use,
            }),
            |word| Err(format!("{} follows the end", quoted(word))),
        )
    }
}

impl Rule {
    fn parse(line: &mut Line, id: Id, terms: usize, problem: &Problem) -> Result<Self, Cause> {
        let is_extended = problem.is_extended;
        Ok(match line.next_word().unwrap_or_default() {
            b"asm" => Self::Assumption,
            name @ (b"lin" | b"rnd") => {
                let count = line.unsigned()?;
                Self::Combination {
                    multipliers: Vector::read(line, count, id as usize)?,
                    round: name == b"rnd",
                }
            }
            b"uns" => Self::Unsplit([
                (line.unsigned()?, line.unsigned()?),
                (line.unsigned()?, line.unsigned()?),
            ]),
            b"sol" => Self::Cutoff,
            b"ind" if is_extended => Self::Indicator {
                row: line.unsigned()?,
                sense: match line.word()? {
                    b"U" => Sense::AtMost,
                    b"L" => Sense::AtLeast,
                    other => return Err(format!("expected `U` or `L`, found {}", quoted(other))),
                },
                indicator: line.unsigned()?,
            },
            b"strict" if is_extended => Self::Strict(line.unsigned()?),
            name @ (b"member" | b"distinct") if is_extended => Self::Deduction {
                is_distinct: name == b"distinct",
                atoms: list(line, Words::unsigned)?,
                premises: list(line, Words::unsigned)?,
            },
            b"congruence" if is_extended => Self::Congruence(list(line, Words::unsigned)?),
            name @ (b"cycle" | b"packing" | b"slack") if is_extended => Self::Timing {
                rule: match name {
                    b"cycle" => TimingRule::Cycle,
                    b"packing" => TimingRule::Packing,
                    _ => TimingRule::Slack,
                },
                atom: line.unsigned()?,
                premises: list(line, Words::unsigned)?,
            },
            name @ (b"clique" | b"window" | b"cover") if is_extended => Self::Lemma {
                atom: line.unsigned()?,
                host: line.unsigned()?,
                reason: match name {
                    b"clique" => Reason::Clique,
                    b"window" => Reason::Window {
                        length: line.unsigned()?,
                    },
                    _ => Reason::Cover {
                        core: line.unsigned()?,
                        buckets: (0..terms)
                            .map(|_| line.optional())
                            .collect::<Result<_, _>>()?,
                    },
                },
            },
            b"prop" if problem.has_level => Self::Propagation {
                premises: list(line, Words::unsigned)?,
                hints: list(line, Words::unsigned)?,
            },
            name if problem.has_level
                && let Some(rule) =
                    redundancy::Rule::parse(name, line, problem.is_integer.len())? =>
            {
                Self::Redundancy(rule)
            }
            other => return Err(format!("{} is no rule of this version", quoted(other))),
        })
    }

    pub fn visit_cited(
        &self,
        mut visit: impl FnMut(Id, Use) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        match self {
            Self::Assumption | Self::Cutoff | Self::Lemma { .. } => Ok(()),
            Self::Combination { multipliers, .. } => multipliers
                .entries
                .iter()
                .try_for_each(|part| visit(part.0, Use::Premise)),
            Self::Deduction { premises, .. }
            | Self::Congruence(premises)
            | Self::Timing { premises, .. } => {
                premises.iter().try_for_each(|&id| visit(id, Use::Premise))
            }
            Self::Propagation { premises, hints } => {
                premises
                    .iter()
                    .try_for_each(|&id| visit(id, Use::Premise))?;
                hints.iter().try_for_each(|&id| visit(id, Use::Hint))
            }
            Self::Redundancy(rule) => rule
                .premises()
                .iter()
                .try_for_each(|&id| visit(id, Use::Premise)),
            Self::Indicator { indicator: id, .. } | Self::Strict(id) => visit(*id, Use::Premise),
            Self::Unsplit(cases) => cases.iter().try_for_each(|&(id, assumption)| {
                visit(id, Use::Case { assumption })?;
                visit(assumption, Use::Dropped)
            }),
        }
    }
}

/// Which of a cited constraint's assumptions the step takes over.
#[derive(Clone, Copy)]
pub(super) enum Use {
    /// All.
    Premise,
    /// All but one.
    Case { assumption: Id },
    /// None: it is the assumption of a case.
    Dropped,
    /// None: it only counts where they are seen to hold.
    Hint,
}
