//! Answering a change: an earlier design as the place to start from, and the number of items moved
//! as the distance.

use longeron_kernel::theory::{Evidence, Repair};
use longeron_model::{Assignment, IndexVec, Linear, MapId, Model, Objective, Rational, Sense};

use crate::local_search;

/// What still applies of an earlier design.
pub(crate) struct Baseline {
    /// By map and item.
    pub hosts: IndexVec<MapId, Vec<Option<usize>>>,
    /// By schedule, with -1 for a task that had none.
    pub offsets: Vec<Evidence>,
    pub distance: Objective,
}

/// `None` if `earlier` puts none of the model's items on one of its hosts.
pub fn repair<'a>(model: &'a Model, earlier: &Assignment) -> Option<Repair<'a>> {
    let (mut hosts, mut moves) = (IndexVec::default(), Linear::default());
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
    let offsets = model.schedules.iter().map(|schedule| {
        let map = &model.maps[schedule.map];
        let offset = |item: usize| {
            i64::try_from(*earlier.offsets.get(&map.name)?.get(&map.items[item])?).ok()
        };
        Evidence(
            schedule
                .tasks
                .iter()
                .map(|task| offset(task.item).unwrap_or(-1))
                .collect(),
        )
    });
    let (distance, evidence) = (
        Objective {
            sense: Sense::Minimise,
            expression: moves,
        },
        offsets.collect::<Vec<_>>(),
    );
    let baseline = Baseline {
        hosts,
        offsets: evidence.clone(),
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
