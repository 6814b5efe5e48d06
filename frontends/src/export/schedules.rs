//! `sched` as rows. Each task gets an offset. Two tasks on one host need
//! `cost₁ ≤ t₂ − t₁ − g·q ≤ g − cost₂` for some integer `q`, where `g` is the gcd of their periods.

use longeron_model::{Lit, Model, Rational, Row, Schedule, VarId, VarKind, Variable};
use num_integer::gcd;

use super::ExportError;
use crate::special::{at_most, weighted};

pub(super) const MAX_ROWS: usize = 50_000_000;

pub(super) fn expanded(model: &Model) -> Result<Model, ExportError> {
    if model
        .stated_schedules()
        .map(|atom| atom.tasks.len().pow(2) / 2 * atom.hosts.len())
        .sum::<usize>()
        > MAX_ROWS
    {
        return Err(ExportError::Inexpressible(
            "expanding `sched` would take more than 50 million rows",
        ));
    }
    let mut model = model.clone();
    for map in model.maps.iter() {
        for (item, host) in
            (0..map.items.len()).flat_map(|item| (0..map.hosts.len()).map(move |host| (item, host)))
        {
            model.variables[map.var(item, host)].name =
                Some(format!("{}({},{})", map.name, map.items[item], map.hosts[host]).into());
        }
    }
    let atoms = std::mem::take(&mut model.schedules);
    for atom in atoms.iter().filter(|atom| atom.implied_by.is_none()) {
        expand(atom, &mut model);
    }
    Ok(model)
}

pub(super) fn integer(
    model: &mut Model,
    lower: Rational,
    upper: Rational,
    name: Option<String>,
) -> VarId {
    model.variables.push(Variable {
        kind: VarKind::Integer,
        lower: Some(lower),
        upper: Some(upper),
        name: name.map(Box::from),
    })
}

fn expand(atom: &Schedule, model: &mut Model) {
    let hosts = atom.hosts.ids();
    let origin = Some(atom.origin);
    let placed = |task, host| (Lit::from(atom.var(task, host)), Rational::ONE);
    let mut offsets: Vec<(_, VarId)> = Vec::new();
    for (second, task) in atom.tasks.enumerate().filter(|(_, task)| task.cost > 0) {
        if task.cost > task.period {
            at_most(
                model,
                weighted(hosts.clone().map(|host| placed(second, host))),
                0,
                None,
                origin,
            );
        }
        let name = format!(
            "offset({},{})",
            model.maps[atom.map].name, model.maps[atom.map].items[task.item]
        );
        let offset = integer(model, Rational::ZERO, (task.period - 1).into(), Some(name));
        for &(first, earlier) in &offsets {
            let other = atom.tasks[first];
            let g = gcd(other.period, task.period);
            let shared = (other.cost + task.cost <= g)
                .then(|| Lit::from(model.variables.push(Variable::binary())));
            for host in hosts.clone() {
                let pair = [placed(first, host), placed(second, host)].into_iter();
                at_most(
                    model,
                    weighted(pair.chain(shared.map(|shared| (shared, -Rational::ONE)))),
                    1,
                    None,
                    origin,
                );
            }
            if shared.is_some() {
                let turns = integer(
                    model,
                    -Rational::from(other.period / g),
                    (task.period / g - 1).into(),
                    None,
                );
                let terms = vec![
                    (offset, Rational::ONE),
                    (earlier, -Rational::ONE),
                    (turns, -Rational::from(g)),
                ];
                model.add_row(Row {
                    terms,
                    lower: Some(other.cost.into()),
                    upper: Some((g - task.cost).into()),
                    indicator: shared,
                    origin,
                });
            }
        }
        offsets.push((second, offset));
    }
}
