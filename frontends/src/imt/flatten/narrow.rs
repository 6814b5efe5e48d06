//! Finds the placements that plain requirements rule out, so that a map needs no variables for them.
//!
//! A requirement is *plain* if it says `m(a, c)`, `m(a) = c` or their negations, under `forall`,
//! `and`, and conditions that are known. They come after their map, so a first pass over the
//! statements collects them. It computes nothing that depends on a map.
//!
//! A cell that is gone, or is its item's last, is a known value, and a known operand hides those
//! after it. So no map is narrowed in a model where hiding one could change what is required.

use fixedbitset::FixedBitSet;
use longeron_model::{IndexVec, MapId, OpenCells};
use rustc_hash::FxHashMap;

use super::Flattener;
use super::map::Side;
use crate::ReadError;
use crate::imt::context::{Context, Result};
use crate::imt::program::Run;
use crate::imt::syntax::{Action, Binder, Expr, Op, Relation, Statement};
use crate::table::{Formula, Value};

/// A map is narrowed if half of its cells are closed, and at least this many. A smaller one stays
/// as certificates without the mark of narrowing have it.
const MIN_CLOSED: usize = 10_000;

/// What the requirements so far leave to one item.
#[derive(Clone)]
enum Hosts {
    All,
    Only(usize),
    Except(FixedBitSet),
    None,
}

impl Hosts {
    fn allows(&self, host: usize) -> bool {
        match self {
            Self::All => true,
            Self::Only(only) => *only == host,
            Self::Except(closed) => !closed.contains(host),
            Self::None => false,
        }
    }

    fn require(&mut self, host: usize, is_placed: bool) {
        if is_placed {
            *self = if self.allows(host) {
                Self::Only(host)
            } else {
                Self::None
            };
            return;
        }
        if matches!(self, Self::All) {
            *self = Self::Except(FixedBitSet::new());
        }
        match self {
            Self::Except(closed) => closed.grow_and_insert(host),
            Self::Only(only) if *only == host => *self = Self::None,
            _ => {}
        }
    }

    fn count(&self, hosts: usize) -> usize {
        match self {
            Self::All => hosts,
            Self::Only(_) => 1,
            Self::Except(closed) => hosts - closed.count_ones(..),
            Self::None => 0,
        }
    }

    fn list(&self, hosts: usize) -> Vec<usize> {
        match *self {
            Self::Only(only) => vec![only],
            _ => (0..hosts).filter(|&host| self.allows(host)).collect(),
        }
    }
}

struct Scout<'a> {
    flattener: Flattener<'a>,
    findings: Findings,
}

#[derive(Default)]
struct Findings {
    /// By `var`.
    depends_on_map: Vec<bool>,
    /// By map and item.
    hosts: IndexVec<MapId, Vec<Hosts>>,
}

/// Of each map that is to be narrowed.
pub fn open_cells<'a>(
    context: &'a Context<'a>,
    statements: &'a [Statement],
    run: Run<'a>,
) -> Result<FxHashMap<MapId, OpenCells>> {
    let is_wanted = run.instances.narrows && run.solution.is_none();
    let has_map = statements
        .iter()
        .any(|it| matches!(it.action, Action::Map(_)));
    if !is_wanted || !has_map || statements.iter().any(|it| must_be_reached(&it.action)) {
        return Ok(FxHashMap::default());
    }
    let size = context.size();
    let run = Run {
        is_doubtful: None,
        ..run
    };
    let mut scout = Scout {
        flattener: Flattener::new(context, statements, run),
        findings: Findings::default(),
    };
    let is_whole = statements
        .iter()
        .try_fold(true, |goes_on, it| Ok(goes_on && scout.statement(it)?));
    context.shrink_to(size);
    match is_whole {
        Ok(true) => Ok(scout.open_cells(statements)),
        Err(ReadError::Interrupted) => Err(ReadError::Interrupted),
        // The second pass reports the error, in its place among the others.
        Ok(false) | Err(_) => Ok(FxHashMap::default()),
    }
}

/// Whether computing some part of it adds a requirement or an unknown.
fn must_be_reached(action: &Action) -> bool {
    match action {
        Action::Require(expr) | Action::Objective(_, expr) | Action::Define(_, expr) => {
            expr.effects.has_range
                || expr.any(&mut |expr| matches!(expr.op, Op::Apply(_) | Op::Fresh))
        }
        _ => false,
    }
}

impl<'a> Scout<'a> {
    /// Says whether the later statements can be computed without the maps.
    fn statement(&mut self, statement: &'a Statement) -> Result<bool> {
        let Self {
            flattener,
            findings,
        } = self;
        flattener.context.statement.set(statement.span);
        match &statement.action {
            Action::Objective(..) | Action::Timetable(_) | Action::Abbreviation(_) => {}
            Action::Require(formula) => flattener.scout(formula, true, findings)?,
            Action::Define(_, expr) if findings.involves_map(expr) => {
                findings.depends_on_map.push(true);
                flattener
                    .scopes
                    .define(Value::Formula(Formula::Known(false)));
                flattener.scopes.end_statement();
            }
            action if action.expressions().any(|expr| findings.involves_map(expr)) => {
                return Ok(false);
            }
            Action::Map(map) => {
                let (_, [items, _]) = flattener.read_map(map)?;
                findings.hosts.push(vec![Hosts::All; items.len()]);
            }
            Action::Define(..) | Action::Unknown(_) => {
                findings.depends_on_map.push(false);
                flattener.run(statement)?;
            }
            Action::Entity(..) | Action::Function(..) => flattener.run(statement)?,
        }
        Ok(true)
    }

    fn open_cells(&self, statements: &[Statement]) -> FxHashMap<MapId, OpenCells> {
        let mut open = FxHashMap::default();
        for (id, items) in self.findings.hosts.enumerate() {
            let hosts = self.flattener.maps.get(id).hosts.len();
            let left: usize = items.iter().map(|item| item.count(hosts)).sum();
            let closed = items.len() * hosts - left;
            // No certificate from before narrowing has a timetable.
            let has_timetable = statements.iter().any(
                |it| matches!(&it.action, Action::Timetable(timetable) if timetable.map_id() == id),
            );
            let is_worthwhile =
                closed >= left && (closed >= MIN_CLOSED || has_timetable && closed > 0);
            if is_worthwhile && self.flattener.context.foresee(left).is_ok() {
                open.insert(
                    id,
                    OpenCells::new(items.iter().map(|item| item.list(hosts))),
                );
            }
        }
        open
    }
}

impl Findings {
    fn involves_map(&self, expr: &Expr) -> bool {
        let names_one = |expr: &Expr| matches!(expr.op, Op::Slot(name) if self.depends_on_map.get(name.index) == Some(&true));
        expr.mentions_a_map() || expr.any(&mut |expr| names_one(expr))
    }
}

impl<'a> Flattener<'a> {
    /// Notes what plainly follows if `expr` has this truth value.
    fn scout(&mut self, expr: &'a Expr, truth: bool, findings: &mut Findings) -> Result<()> {
        let args = &expr.args[..];
        match (&expr.op, truth) {
            (Op::Not, _) => self.scout(&args[0], !truth, findings),
            (Op::And, true) | (Op::Or, false) => args
                .iter()
                .try_for_each(|arg| self.scout(arg, truth, findings)),
            (Op::Or, true) | (Op::And, false) => self.scout_alternatives(args, truth, findings),
            (Op::Bind(Binder::Forall, _), true) | (Op::Bind(Binder::Exists, _), false)
                if has_placement(&args[1]) && !findings.involves_map(&args[0]) =>
            {
                if let Value::List(list) = self.value(&args[0])? {
                    self.walk(expr, &list, |this, body| {
                        this.scout(body, truth, findings).map(|()| false)
                    })?;
                }
                Ok(())
            }
            (&Op::Placed(map), _) => {
                self.scout_placement(map, [&args[0], &args[1]], truth, findings)
            }
            (Op::Compare(relation @ (Relation::Equal | Relation::Unequal)), _) => {
                let is_placed = truth == (*relation == Relation::Equal);
                for (own, other) in [(&args[0], &args[1]), (&args[1], &args[0])] {
                    if let Op::HostOf(map) = own.op {
                        self.scout_placement(map, [&own.args[0], other], is_placed, findings)?;
                    }
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// One of the operands has this truth value.
    fn scout_alternatives(
        &mut self,
        args: &'a [Expr],
        truth: bool,
        findings: &mut Findings,
    ) -> Result<()> {
        let Some((last, conditions)) = args.split_last() else {
            return Ok(());
        };
        for condition in conditions {
            if findings.involves_map(condition)
                || self.formula(condition)? != Formula::Known(!truth)
            {
                return Ok(());
            }
        }
        self.scout(last, truth, findings)
    }

    fn scout_placement(
        &mut self,
        map: MapId,
        [item, host]: [&'a Expr; 2],
        is_placed: bool,
        findings: &mut Findings,
    ) -> Result<()> {
        if findings.involves_map(item) || findings.involves_map(host) {
            return Ok(());
        }
        let mut position = |side, expr| -> Result<Option<usize>> {
            let key = self.value(expr)?.canonical();
            Ok(key.and_then(|key| self.maps.positions(map, side).get(&key).copied()))
        };
        if let (Some(item), Some(host)) =
            (position(Side::Items, item)?, position(Side::Hosts, host)?)
        {
            findings.hosts[map][item].require(host, is_placed);
        }
        Ok(())
    }
}

/// Whether walking a list for it could find anything.
fn has_placement(expr: &Expr) -> bool {
    match expr.op {
        Op::Placed(_) => true,
        Op::Compare(_) => expr.args.iter().any(|arg| matches!(arg.op, Op::HostOf(_))),
        Op::Not | Op::And | Op::Or | Op::Bind(Binder::Forall | Binder::Exists, _) => {
            expr.args.iter().any(has_placement)
        }
        _ => false,
    }
}
