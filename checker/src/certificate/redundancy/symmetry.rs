//! The rules `sym` and `follows`.
//!
//! Each permutation must map the live constraints among themselves, and likewise the hosts of each
//! atom. So does the finite group that they generate. Of the witness's images under that group, `sym`
//! takes one with the largest value of the leader. No variable in the leader's orbit is then larger.

use std::collections::{BTreeSet, HashMap, HashSet};

use longeron_model::{Atom, Index, Model, Rational, VarId};

use super::Witness;
use super::excess::Affine;
use crate::certificate::ledger::Ledger;
use crate::certificate::step::Id;
use crate::certificate::text::Cause;

/// An excess under the excesses of its assumptions, all normalised.
#[derive(PartialEq, Eq, Hash)]
struct Condition {
    excess: Affine,
    assumptions: BTreeSet<Affine>,
}

/// All that an atom requires of one host depends only on its variables and their data.
type Host = BTreeSet<(u32, [u64; 3])>;

struct Permutation(HashMap<u32, u32>);

impl Permutation {
    fn new(moves: &[(u32, u32)]) -> Result<Self, Cause> {
        let images: HashMap<_, _> = moves.iter().copied().collect();
        let reached: HashSet<_> = images
            .values()
            .filter(|image| images.contains_key(image))
            .collect();
        if reached.len() < moves.len() {
            return Err("the moves are not a permutation".to_owned());
        }
        Ok(Self(images))
    }

    fn image(&self, var: u32) -> u32 {
        self.0.get(&var).copied().unwrap_or(var)
    }

    fn moves(&self, form: &Affine) -> bool {
        form.terms().any(|(var, _)| self.0.contains_key(&var))
    }
}

fn conditions(id: Id, ledger: &Ledger) -> Result<Vec<Condition>, Cause> {
    let mut assumptions = BTreeSet::new();
    for &assumption in ledger.assumptions(id) {
        if !ledger.is_citable(assumption, ledger.len() as Id) {
            return Err(format!(
                "constraint {id} outlives its assumption {assumption}"
            ));
        }
        assumptions.extend(
            Affine::excesses(ledger.constraint(assumption)).map(|excess| excess.normalised()),
        );
    }
    let condition = |excess: Affine| Condition {
        excess: excess.normalised(),
        assumptions: assumptions.clone(),
    };
    Ok(Affine::excesses(ledger.constraint(id))
        .map(condition)
        .collect())
}

/// The atom's hosts, and its variables that must not move.
fn structure(atom: Atom<'_>) -> (HashSet<Host>, Vec<VarId>) {
    let index = |var: VarId| var.index() as u32;
    match atom {
        Atom::Schedule(_, schedule) => {
            let running = || schedule.tasks.enumerate().filter(|(_, task)| task.cost > 0);
            let host = |host| {
                running()
                    .map(|(id, task)| (index(schedule.var(id, host)), [task.period, task.cost, 0]))
                    .collect()
            };
            // Placements without a cell are 0 because their one variable is.
            let is_open = |member: &(u32, _)| Some(member.0) != schedule.closed.map(index);
            let open = |host: Host| host.into_iter().filter(is_open).collect();
            (
                schedule.hosts.ids().map(host).map(open).collect(),
                schedule.closed.into_iter().collect(),
            )
        }
        Atom::Timing(_, timing) => {
            let mut hosts = vec![Host::new(); timing.hosts.len()];
            for (id, task) in timing.tasks.enumerate() {
                for place in &task.places {
                    let data = [id.index() as u64, place.cost, timing.hosts[place.host].gap];
                    hosts[place.host.index()].insert((index(place.var), data));
                }
            }
            let times = timing
                .tasks
                .iter()
                .map(|task| task.offset)
                .chain(timing.slack.map(|slack| slack.var));
            (hosts.into_iter().collect(), times.collect())
        }
        Atom::Membership(atom) => (
            HashSet::new(),
            atom.vars.iter().chain(&atom.indicator).copied().collect(),
        ),
        Atom::Distinct(atom) => (HashSet::new(), atom.vars.clone()),
        Atom::Congruence(atom) => (
            HashSet::new(),
            atom.equations
                .iter()
                .map(|equation| equation.lit.var)
                .collect(),
        ),
    }
}

impl Witness {
    pub(super) fn choose_in_orbit(
        &mut self,
        leader: u32,
        moves: &[Vec<(u32, u32)>],
        model: &Model,
        ledger: &Ledger,
    ) -> Result<(), Cause> {
        let id = ledger.len() as Id - 1;
        let permutations = moves
            .iter()
            .map(|moves| Permutation::new(moves))
            .collect::<Result<Vec<_>, _>>()?;
        for &(from, to) in moves.iter().flatten() {
            // The rules of atoms also use their variables' declared bounds.
            let [a, b] = [from, to].map(|var| &model.variables[VarId::new(var as usize)]);
            let is_held = self.is_held[from as usize] || self.is_held[to as usize];
            if self.is_integer(from, id) != self.is_integer(to, id)
                || is_held && (&a.lower, &a.upper) != (&b.lower, &b.upper)
            {
                return Err(format!("variables {from} and {to} are of different kinds"));
            }
        }
        keep_atoms(&permutations, model)?;
        let moved: BTreeSet<u32> = moves.iter().flatten().map(|pair| pair.0).collect();
        let mut live = HashMap::new();
        for other in self.begin_replacement(moved.into_iter(), ledger)? {
            live.extend(
                conditions(other, ledger)?
                    .into_iter()
                    .map(|condition| (condition, other)),
            );
        }
        for permutation in &permutations {
            let renamed = |form: &Affine| form.renamed(|var| permutation.image(var));
            let is_lost = |Condition {
                               excess,
                               assumptions,
                           }: &Condition| {
                let image = || Condition {
                    excess: renamed(excess),
                    assumptions: assumptions.iter().map(renamed).collect(),
                };
                assumptions
                    .iter()
                    .chain([excess])
                    .any(|form| permutation.moves(form))
                    && !live.contains_key(&image())
            };
            if let Some(other) = live
                .iter()
                .filter(|(condition, _)| is_lost(condition))
                .map(|(_, id)| id)
                .min()
            {
                return Err(format!("a permutation may break constraint {other}"));
            }
        }
        let mut orbit = BTreeSet::from([leader]);
        let mut due = vec![leader];
        while let Some(var) = due.pop() {
            due.extend(
                permutations
                    .iter()
                    .map(|it| it.image(var))
                    .filter(|&image| orbit.insert(image)),
            );
        }
        self.orbit = Some((id, leader, orbit));
        Ok(())
    }

    pub(super) fn follows(&self, stated: &Affine, step: Id) -> Result<(), Cause> {
        let Some((_, leader, orbit)) = self.orbit.as_ref().filter(|orbit| orbit.0 == step) else {
            return Err(format!("step {step} is not the last replacement, by `sym`"));
        };
        let is_follower = |&(var, _): &(u32, _)| var != *leader && orbit.contains(&var);
        let below_leader = |(var, _)| {
            Affine::new(
                [(var, Rational::ONE), (*leader, -Rational::ONE)],
                Rational::ZERO,
            )
        };
        match stated.terms().find(is_follower).map(below_leader) {
            Some(excess) if excess == *stated => Ok(()),
            _ => Err("the claim does not put a variable of the orbit below its leader".to_owned()),
        }
    }
}

fn keep_atoms(permutations: &[Permutation], model: &Model) -> Result<(), Cause> {
    let is_moved = |var: &VarId| {
        permutations
            .iter()
            .any(|it| it.image(var.index() as u32) != var.index() as u32)
    };
    if model.delta.as_ref().is_some_and(is_moved) {
        return Err("a permutation may break a strict inequality".to_owned());
    }
    for (position, atom) in model.atoms().enumerate() {
        let (hosts, fixed) = structure(atom);
        let keeps_hosts = |permutation: &Permutation| {
            let image = |host: &Host| {
                host.iter()
                    .map(|&(var, data)| (permutation.image(var), data))
                    .collect::<Host>()
            };
            hosts.iter().all(|host| hosts.contains(&image(host)))
        };
        if fixed.iter().any(is_moved) || !permutations.iter().all(keeps_hosts) {
            return Err(format!("a permutation may break atom {position}"));
        }
    }
    Ok(())
}
