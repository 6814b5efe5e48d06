//! Integer codes for strings and instances, so that unknowns can be compared with them.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::table::Value;

#[derive(Default)]
pub struct Codes {
    /// Each string's code is its position, so codes follow the order of first use.
    words: IndexSet<Rc<str>, FxBuildHasher>,
}

impl Codes {
    /// `None` for a value that is neither a known string nor an instance.
    pub fn assign(&mut self, value: &Value) -> Option<i64> {
        match value {
            Value::Text(text) => Some(self.words.insert_full(text.clone()).0 as i64),
            Value::Instance(instance) => Some(instance.row.into()),
            _ => None,
        }
    }

    /// The strings, by code.
    pub fn words(&self) -> Vec<Box<str>> {
        self.words.iter().map(|word| (**word).into()).collect()
    }
}
