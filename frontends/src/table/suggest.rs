//! Help for a misspelt word.

use crate::Diagnostic;

/// Edit distance is quadratic, so neither long words nor endless candidates are compared.
const MAX_LENGTH: usize = 64;
const MAX_CANDIDATES: usize = 100_000;

/// Adds the nearest candidate as help, if one is near enough to be a slip.
pub fn suggest<T: AsRef<str>>(
    error: Diagnostic,
    word: &str,
    candidates: impl IntoIterator<Item = T>,
) -> Diagnostic {
    let word = word.to_lowercase();
    let tolerance = word.chars().count().div_ceil(3);
    let nearest = (candidates.into_iter().take(MAX_CANDIDATES))
        .filter(|candidate| word.len().max(candidate.as_ref().len()) <= MAX_LENGTH)
        .map(|candidate| {
            (
                strsim::osa_distance(&word, &candidate.as_ref().to_lowercase()),
                candidate,
            )
        })
        .filter(|(distance, _)| *distance <= tolerance && *distance < word.len())
        .min_by(|a, b| (a.0, a.1.as_ref()).cmp(&(b.0, b.1.as_ref())));
    match nearest {
        Some((_, candidate)) => error.with_help(format!("did you mean `{}`?", candidate.as_ref())),
        None => error,
    }
}
