//! Readers for the file formats: text in, exact model out.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the public API.
