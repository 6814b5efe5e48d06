//! One allocation problem, worded in each of the ways that the search recovers. All must have the
//! optimum that enumeration finds.

use std::num::NonZeroUsize;

use fastrand::Rng;
use longeron::{Device, Format, Options, Rational, Reader, Status};

use crate::harness::{PATIENCE, THREADS, for_seeds, random_switches};
use crate::oracle::product;

const HOSTS: usize = 4;
const LOAD: &str = "(sum a in apps: m(a, h) * a.size)";
const FLAGS: &str = "entity flag { h: int; on: bool }; var used = [flag{h; ?} for h in hosts];";

fn counts_of_hosts() -> [String; 6] {
    [
        "min sum h in hosts: (exists a in apps: m(a, h));".to_owned(),
        "min sum h in hosts: ((sum a in apps: m(a, h)) > 0);".to_owned(),
        "var n: int; n = (sum h in hosts: (exists a in apps: m(a, h))); min n;".to_owned(),
        format!(
            "{FLAGS} forall u in used: (sum a in apps: m(a, u.h)) <= 1000 * u.on; min sum u in used: u.on;"
        ),
        format!(
            "{FLAGS} forall u in used: forall a in apps: m(a, u.h) implies u.on; min sum u in used: u.on;"
        ),
        format!(
            "{FLAGS} forall u in used: (sum a in apps: m(a, u.h) * a.size) <= 60 * u.on;
            var n: bounded 0 to 9; n = (sum u in used: u.on); min n;"
        ),
    ]
}

fn peaks() -> [String; 4] {
    [
        format!("var peak: int; forall h in hosts: {LOAD} <= peak; min peak;"),
        format!("var peak: real; forall h in hosts: {LOAD} <= peak; min peak;"),
        format!("var peak: real; forall h in hosts: {LOAD} <= 3 * peak + 1; min 3 * peak + 1;"),
        format!("min % max h in hosts: {LOAD};"),
    ]
}

fn options(rng: &mut Rng) -> Options {
    let options = Options::new()
        .device(Device::Cpu)
        .threads(NonZeroUsize::new(rng.choice(THREADS).unwrap()).unwrap())
        .seed(rng.u64(..))
        .verify(rng.bool())
        .time_limit(PATIENCE);
    let off = random_switches(rng).into_iter();
    off.fold(options, |options, technique| {
        options.parameter(technique.name(), "off").unwrap()
    })
}

#[test]
fn every_wording_has_the_same_optima() {
    for_seeds(40, |rng| {
        let sizes: Vec<i64> = (0..rng.usize(5..=7)).map(|_| rng.i64(5..30)).collect();
        let loads = product(sizes.iter().map(|_| (0..HOSTS).collect()))
            .into_iter()
            .map(|hosts| {
                let mut loads = [0; HOSTS];
                for (host, size) in hosts.into_iter().zip(&sizes) {
                    loads[host] += size;
                }
                loads
            });
        let count_and_peak = |loads: [i64; HOSTS]| {
            [
                loads.iter().filter(|&&load| load > 0).count() as i64,
                loads.into_iter().max().unwrap(),
            ]
        };
        let values: Vec<_> = loads
            .map(count_and_peak)
            .filter(|[_, peak]| *peak <= 60)
            .collect();
        let apps: Vec<_> = sizes
            .iter()
            .enumerate()
            .map(|(id, size)| format!("app{{{id}; {size}}}"))
            .collect();
        let mut goals = [
            rng.choice(counts_of_hosts()).unwrap(),
            rng.choice(peaks()).unwrap(),
        ];
        let mut order = [0, 1];
        if rng.bool() {
            goals.reverse();
            order.reverse();
        }
        let text = format!(
            "entity app {{ id: int; size: int }}; var apps = [{}]; var hosts = 1 to {HOSTS};
            map m apps hosts [] []; forall h in hosts: {LOAD} <= 60; m(apps[0], 1); {}",
            apps.join("; "),
            goals.join("\n")
        );
        let model = Reader::new()
            .format(Format::Imt)
            .read_stream(text.as_bytes(), "model")
            .unwrap();
        let outcome = model.solve(&options(rng)).unwrap();
        let best = values
            .iter()
            .map(|values| order.map(|at| values[at]))
            .min()
            .unwrap();
        assert_eq!(outcome.status, Status::Optimal, "{text}");
        let best = best.map(|value| Rational::from_integer(value.into()));
        assert_eq!(outcome.solution.unwrap().objectives(), best, "{text}");
    });
}
