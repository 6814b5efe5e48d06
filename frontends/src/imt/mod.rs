//! The modelling language, which docs/language.md describes.
//!
//! Text is parsed to a tree (`parse`). The tree is typed as a whole and its names are resolved to slots (`check`).
//! Its statements are then run (`flatten`), which folds what is known and hands the rest to `encode`.

mod check;
mod context;
mod encode;
mod flatten;
mod lexer;
mod parse;
mod syntax;

use std::path::Path;

use crate::{Loaded, ReadError};
use context::Context;

/// `path` names the model in messages, and the files that it loads are relative to it.
pub fn read(text: &str, path: &Path, interrupted: &dyn Fn() -> bool) -> Result<Loaded, ReadError> {
    let context = Context::new(text, path, interrupted);
    let mut statements = parse::parse(&context)?;
    check::check(&context, &mut statements)?;
    flatten::flatten(&context, &statements)
}
