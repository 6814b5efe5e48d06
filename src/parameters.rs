//! The switches and numbers that steer a search, by name.

use longeron_techniques::{Description, SetError, Setting};

use crate::Options;

/// A switch for one technique, or a number that tunes one. No parameter changes an answer, only the
/// way to it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameter {
    /// What [`Options::parameter`] calls it.
    pub name: &'static str,
    /// As it would be given. Defaults may change between versions.
    pub value: String,
    /// The values that it may have, in words.
    pub allowed: String,
    /// What it does, in a line.
    pub help: &'static str,
}

/// There is no parameter of some name, or it cannot have some value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct ParameterError(SetError);

impl Options {
    /// Sets a [`Parameter`]. A switch is `on` or `off`. A name that an earlier version had is
    /// accepted and does nothing, with a warning in the outcome.
    ///
    /// ```
    /// let options = longeron::Options::new().parameter("symmetry", "off")?.parameter("root_cut_rounds", "5")?;
    /// assert!(options.parameters().iter().any(|it| it.name == "symmetry" && it.value == "off"));
    /// # Ok::<(), longeron::ParameterError>(())
    /// ```
    pub fn parameter(mut self, name: &str, value: &str) -> Result<Self, ParameterError> {
        if self.parameters.set(name, value).map_err(ParameterError)? == Setting::Retired {
            self.warnings.push(format!(
                "the parameter `{name}` is retired, and does nothing"
            ));
        }
        Ok(self)
    }

    /// Every parameter, with its value in these options.
    pub fn parameters(&self) -> Vec<Parameter> {
        let public = |Description {
                          name,
                          value,
                          allowed,
                          help,
                      }| Parameter {
            name,
            value,
            allowed,
            help,
        };
        self.parameters.describe().into_iter().map(public).collect()
    }
}
