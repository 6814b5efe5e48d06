//! The table of parameters: a switch for each [`Technique`], and the numbers below.
//!
//! No parameter changes an answer, only the way to it. *Work* is counted in the solver's one unit,
//! which takes very roughly a nanosecond.

use crate::Technique;
use crate::value::Value;

/// Names that a release has had and that control nothing any more. They are accepted, with any
/// value.
const RETIRED: &[&str] = &["hull_cuts", "scheduling_covers", "zero_half_cuts"];

const MAX_WORK: u64 = 1_000_000_000_000_000;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SetError {
    #[error("there is no parameter `{name}`")]
    UnknownName { name: String },
    #[error("`{name}` must be {allowed}, not `{value}`")]
    BadValue {
        name: String,
        value: String,
        allowed: String,
    },
}

/// What became of a name that was accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    Applied,
    Retired,
}

/// One line of the table, for display.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Description {
    pub name: &'static str,
    pub value: String,
    pub allowed: String,
    pub help: &'static str,
}

fn parse<T: Value>(name: &str, text: &str, min: T, max: T) -> Result<T, SetError> {
    let value = T::parse(text).filter(|value| (min..=max).contains(value));
    value.ok_or_else(|| SetError::BadValue {
        name: name.to_owned(),
        value: text.to_owned(),
        allowed: T::describe(min, max),
    })
}

macro_rules! parameters {
    ($($name:ident: $type:ty = $default:expr, $min:expr => $max:expr, $help:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct Parameters {
            /// By technique.
            switches: [bool; Technique::ALL.len()],
            $(#[doc = $help] pub $name: $type,)*
        }

        impl Default for Parameters {
            fn default() -> Self {
                Self { switches: [true; Technique::ALL.len()], $($name: $default,)* }
            }
        }

        impl Parameters {
            fn set_number(&mut self, name: &str, text: &str) -> Result<(), SetError> {
                match name {
                    $(stringify!($name) => self.$name = parse::<$type>(name, text, $min, $max)?,)*
                    _ => return Err(SetError::UnknownName { name: name.to_owned() }),
                }
                Ok(())
            }

            fn describe_numbers(&self) -> Vec<Description> {
                vec![$(Description {
                    name: stringify!($name),
                    value: self.$name.show(),
                    allowed: <$type>::describe($min, $max),
                    help: $help,
                },)*]
            }
        }
    };
}

parameters! {
    presolve_rounds: u64 = 40, 0 => 10_000, "The most rounds of presolve";
    presolve_work_divisor: u64 = 1, 1 => 1000, "Divides the work of presolve's costlier reductions";
    component_work: u64 = 400_000_000, 0 => MAX_WORK, "The work for one independent part";
    all_components_work: u64 = 2_000_000_000, 0 => MAX_WORK, "The work for all independent parts";
    max_restarts: u64 = 10, 0 => 1000, "The most times that presolve starts again";
    probing_work_divisor: u64 = 1, 1 => 1000, "Divides the work of probing";

    root_cut_rounds: u64 = 100, 0 => 100_000, "The most rounds of cuts at the root";
    root_cut_stalls: f64 = 4.0, 0.0 => 1000.0, "The rounds without progress that end cutting at the root";
    root_cut_base_work: u64 = 400_000_000, 0 => MAX_WORK, "The work for the root's rounds of cuts";
    root_cut_work_factor: u64 = 4, 0 => 1000, "More work for those rounds, in multiples of the first LP's";
    root_cuts_per_round: u64 = 200, 1 => 100_000, "The most cuts that a round adds at the root";
    node_cuts_per_round: u64 = 20, 1 => 100_000, "The most cuts that a round adds at a node";
    node_cut_share: f64 = 0.25, 0.0 => 1.0, "The share of the tree's work for cuts, while they pay";
    max_cut_parallelism: f64 = 0.7, 0.0 => 1.0, "The largest cosine between two cuts of one round";

    reliability: f64 = 3.0, 0.0 => 1000.0, "The observations after which a pseudocost is trusted";
    strong_branching_candidates: u64 = 50, 1 => 100_000, "The most variables tried at one node";
    strong_branching_lookahead: u64 = 8, 1 => 100_000, "The tries without a better variable that end it";
    strong_branching_iterations: u64 = 60, 1 => 1_000_000, "The simplex iterations for each side of a try";
    strong_branching_budget: u64 = 5000, 0 => 1_000_000_000, "The iterations for all tries, beside half as many as the nodes have";
    fair_node_selection: bool = false, false => true, "Give the oldest open node every other turn";
    max_nogood_length: u64 = 40, 1 => 100_000, "The most members of a nogood that the tree learns";

    cdcl_with_objective: bool = true, false => true, "Use CDCL on models with an objective too";
    cdcl_restart_unit: u64 = 100, 1 => 1_000_000, "The conflicts in the shortest run between CDCL's restarts";
    core_search_work: u64 = 200_000_000, 0 => MAX_WORK, "The most work for CDCL alone under assumptions";

    diving_share: f64 = 0.05, 0.0 => 10.0, "The simplex iterations of dives, as a share of the nodes'";
    pump_rounds: u64 = 60, 1 => 100_000, "The most rounds of the feasibility pump";
}

impl Parameters {
    pub fn is_on(&self, technique: Technique) -> bool {
        self.switches[technique as usize]
    }

    pub fn switch(&mut self, technique: Technique, is_on: bool) {
        self.switches[technique as usize] = is_on;
    }

    /// Sets a parameter from text. A hyphen in the name stands for an underscore.
    pub fn set(&mut self, name: &str, text: &str) -> Result<Setting, SetError> {
        self.set_or_retire(name, text, RETIRED)
    }

    fn set_or_retire(
        &mut self,
        name: &str,
        text: &str,
        retired: &[&str],
    ) -> Result<Setting, SetError> {
        let name = name.replace('-', "_");
        if retired.contains(&name.as_str()) {
            return Ok(Setting::Retired);
        }
        match Technique::ALL
            .iter()
            .find(|technique| technique.name() == name)
        {
            Some(&technique) => self.switch(technique, parse(&name, text, false, true)?),
            None => self.set_number(&name, text)?,
        }
        Ok(Setting::Applied)
    }

    /// The switches, and then the numbers.
    pub fn describe(&self) -> Vec<Description> {
        let switch = |&technique: &Technique| Description {
            name: technique.name(),
            value: self.is_on(technique).show(),
            allowed: bool::describe(false, true),
            help: technique.help(),
        };
        Technique::ALL
            .iter()
            .map(switch)
            .chain(self.describe_numbers())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_parameter_has_its_own_name_and_reads_the_value_that_it_shows() {
        let preset = Parameters::default()
            .for_sub_search()
            .for_unbounded_integers();
        let mut read = Parameters::default();
        let mut names = RETIRED.to_vec();
        for Description { name, value, .. } in preset.describe() {
            assert!(!names.contains(&name), "{name}");
            names.push(name);
            assert_eq!(read.set(name, &value), Ok(Setting::Applied));
        }
        assert_eq!(read, preset);
        assert_ne!(read, Parameters::default());
    }

    #[test]
    fn a_mistake_changes_nothing_and_says_what_is_allowed() {
        let mut parameters = Parameters::default();
        let mut error = |name, text| parameters.set(name, text).unwrap_err().to_string();
        assert_eq!(error("probe", "off"), "there is no parameter `probe`");
        assert_eq!(
            error("probing", "2"),
            "`probing` must be on or off, not `2`"
        );
        assert_eq!(
            error("max-restarts", "1001"),
            "`max_restarts` must be a whole number from 0 to 1000, not `1001`"
        );
        assert_eq!(
            error("diving_share", "NaN"),
            "`diving_share` must be a number from 0 to 10, not `NaN`"
        );
        assert_eq!(parameters, Parameters::default());
    }

    #[test]
    fn a_retired_name_is_accepted_with_any_value() {
        let mut parameters = Parameters::default();
        assert_eq!(
            parameters.set_or_retire("old-cuts", "7", &["old_cuts"]),
            Ok(Setting::Retired)
        );
        assert_eq!(parameters, Parameters::default());
    }
}
