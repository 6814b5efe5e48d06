//! Answering a change: an earlier design as the place to start from, and the number of items moved
//! as the distance.

use longeron_kernel::theory::Repair;
use longeron_model::{
    Assignment, Atom, Evidence, IndexVec, Linear, MapId, Model, Objective, Rational, Sense, Task,
    Timetable,
};

use crate::local_search;

/// What still applies of an earlier design.
pub(crate) struct Baseline {
    /// By map and item.
    pub hosts: IndexVec<MapId, Vec<Option<usize>>>,
    pub evidence: Vec<Evidence>,
    pub distance: Objective,
}

/// `None` if `earlier` puts none of the model's items on one of its hosts.
pub fn repair<'a>(model: &'a Model, earlier: &Assignment) -> Option<Repair<'a>> {
    let mut hosts = IndexVec::default();
    let mut moves = Linear::default();
    for map in model.maps.iter() {
        let host = |item: &String| {
            let name = earlier.hosts.get(&map.name)?.get(item)?;
            map.hosts.iter().position(|host| host == name)
        };
        let homes: Vec<_> = map.items.iter().map(host).collect();
        moves.terms.extend(
            homes
                .iter()
                .enumerate()
                .filter_map(|(item, &host)| Some((map.var(item, host?), -Rational::ONE))),
        );
        hosts.push(homes);
    }
    moves.normalise();
    moves.constant = Rational::from(Some(moves.terms.len() as u64).filter(|&count| count > 0)?);
    let mut evidence = Vec::new();
    for atom in model.atoms() {
        match atom {
            Atom::Schedule(id, schedule) => {
                let map = &model.maps[schedule.map];
                let offsets = earlier.offsets.get(&map.name);
                let offset = |task: &Task| offsets?.get(&map.items[task.item]).copied();
                evidence.push(Evidence::Timetable(Timetable {
                    schedule: id,
                    offsets: schedule.tasks.iter().map(offset).collect(),
                }));
            }
            Atom::Membership(_) | Atom::Distinct(_) | Atom::Congruence(_) => {}
        }
    }
    let distance = Objective {
        sense: Sense::Minimise,
        expression: moves,
    };
    let baseline = Baseline {
        hosts,
        evidence: evidence.clone(),
        distance: distance.clone(),
    };
    Some(Repair {
        distance,
        local_searches: local_search::factory(model, Some(baseline))
            .into_iter()
            .collect(),
        evidence,
    })
}
