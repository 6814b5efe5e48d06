//! A solution as a file states it: by name, and tied to no model.

use std::collections::BTreeMap;

use crate::Rational;

/// What a solution file claims. It may be partial, wrong, or meant for another version of the model.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Assignment {
    /// The values of the leading objectives, possibly of none.
    pub objectives: Vec<Rational>,
    /// By the name or access path of an unknown.
    pub values: BTreeMap<String, Rational>,
    /// The same for strings, as written. A string that reads as a number is in both.
    pub texts: BTreeMap<String, String>,
    /// By map and then by item: the host's name.
    pub hosts: BTreeMap<String, BTreeMap<String, String>>,
    /// By map and then by item.
    pub offsets: BTreeMap<String, BTreeMap<String, u64>>,
}
