//! Holds a search's answer against its own certificate, before anyone sees it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use longeron_checker::{Proved, check_certificate_with_values};
use longeron_model::Model;
use longeron_solver::Outcome;
use tempfile::TempDir;

use crate::check::decompressed;
use crate::{Options, SolveError, Status};

/// Where a run's certificate goes.
pub(crate) struct Destination {
    pub path: PathBuf,
    /// Holds a certificate that is only there to be verified, and removes it.
    _scratch: Option<TempDir>,
}

impl Destination {
    pub fn new(options: &Options) -> Result<Option<Self>, SolveError> {
        match &options.certificate {
            Some(path) if options.verify && path.exists() && !path.is_file() => {
                Err(SolveError::Unsupported(format!(
                    "{} cannot be read back, so a certificate written there cannot be verified",
                    path.display()
                )))
            }
            Some(path) => Ok(Some(Self {
                path: path.clone(),
                _scratch: None,
            })),
            None if options.verify => {
                let scratch = tempfile::tempdir().map_err(|cause| SolveError::Certificate {
                    path: std::env::temp_dir(),
                    cause: Arc::new(cause),
                })?;
                Ok(Some(Self {
                    path: scratch.path().join("proof"),
                    _scratch: Some(scratch),
                }))
            }
            None => Ok(None),
        }
    }
}

/// What a search said of a model.
pub(crate) struct Claim {
    pub model: Arc<Model>,
    pub outcome: Outcome,
}

impl Claim {
    pub fn verify(&self, certificate: &Path, threads: usize) -> Result<(), SolveError> {
        let proved = decompressed(certificate)
            .map_err(Into::into)
            .and_then(|file| check_certificate_with_values(&self.model, file, threads))
            .map_err(|rejection| SolveError::Unverified(rejection.to_string()))?;
        match disagreement(&self.outcome, &proved) {
            Some(what) => Err(SolveError::Unverified(format!(
                "the certificate shows another {what}"
            ))),
            None => Ok(()),
        }
    }
}

fn disagreement(outcome: &Outcome, proved: &Proved) -> Option<&'static str> {
    let values = outcome.solution.as_ref().map(|solution| &solution.values);
    if Status::of_answer(proved.answer) != Status::new(outcome.status) {
        Some("status")
    } else if proved.values.as_ref() != values {
        Some("solution")
    } else if proved.bound != outcome.bound {
        Some("bound")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use longeron_model::Rational;

    use super::*;
    use crate::{Format, Reader};

    const KNAPSACK: &str = "maximize 5 x + 4 y\nst\n c: 6 x + 4 y <= 9\ngeneral\n x y\nend\n";

    /// A true claim, and its certificate.
    fn solved() -> (Claim, TempDir) {
        let model = Reader::new()
            .format(Format::Lp)
            .read_stream(KNAPSACK.as_bytes(), "knapsack")
            .unwrap();
        let folder = tempfile::tempdir().unwrap();
        model
            .solve(&Options::new().certificate(folder.path().join("proof")))
            .unwrap();
        let outcome = longeron_solver::solve(
            &model.inner,
            &Default::default(),
            &Default::default(),
            &mut |_| {},
        );
        (
            Claim {
                model: model.inner,
                outcome,
            },
            folder,
        )
    }

    fn refusal(claim: &Claim, folder: &TempDir) -> String {
        claim
            .verify(&folder.path().join("proof"), 1)
            .unwrap_err()
            .to_string()
    }

    #[test]
    fn an_answer_must_be_the_one_that_its_certificate_shows() {
        let (mut claim, folder) = solved();
        claim.verify(&folder.path().join("proof"), 1).unwrap();

        claim.outcome.bound = Some(Rational::from(7));
        assert!(refusal(&claim, &folder).ends_with("another bound"));

        let solution = claim.outcome.solution.as_mut().unwrap();
        solution
            .values
            .iter_mut()
            .for_each(|value| *value = Rational::ZERO);
        assert!(refusal(&claim, &folder).ends_with("another solution"));

        claim.outcome.status = longeron_solver::Status::Infeasible;
        assert!(refusal(&claim, &folder).ends_with("another status"));
    }

    #[test]
    fn a_certificate_that_fails_its_check_is_no_answer() {
        let (claim, folder) = solved();
        let path = folder.path().join("proof");
        let text = std::fs::read_to_string(&path).unwrap();
        std::fs::write(&path, &text[..text.find("DER").unwrap()]).unwrap();
        assert!(refusal(&claim, &folder).starts_with("the answer failed its check"));
    }
}
