//! The modelling language, which docs/language.md describes.
//!
//! Text is parsed to a tree (`parse`). The tree is typed as a whole and its names are resolved to
//! slots (`check`). Its statements are then run (`flatten`), which folds what is known and hands
//! the rest to `encode`.

mod assemble;
mod check;
mod context;
mod effects;
mod encode;
mod flatten;
mod implicit;
mod instances;
mod leads;
mod lexer;
mod loads;
mod parse;
mod program;
mod syntax;

pub use assemble::{Step, assemble};
pub use instances::{Instance, Instances};
pub use loads::loaded_files;
pub use program::{ChosenRow, Evaluation, Filled, Program, read};
pub use syntax::Relation;
