//! Local search over hosts and offsets together.
//!
//! It begins once the plain search has found hosts that the timetables' relaxations accept. From
//! then on runs may overlap, at a price: the [`layout`] weighs each pair of tasks that do, as the
//! penalties weigh a broken row, and the weights rise until some move parts them.
//!
//! Every move takes a few tasks out, perhaps changes hosts, and puts each back at the offset that
//! the [`line`] search finds best: the best response of Al Sheikh, Brun, Hladik and Prabhu
//! (*Strictly periodic scheduling in IMA-based architectures*, 2012). Requirements reach that search
//! only through the circuit, so it does not matter how they were spelt.

mod arranger;
mod layout;
mod line;
mod profile;
mod start;

pub use arranger::Arranger;
pub use layout::Layout;
pub use start::{settle_slacks, take_all_out};
