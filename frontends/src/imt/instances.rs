//! Which instances of a model's universal requirements are written out as rows, and how a certificate
//! or a checkpoint records that.

use std::collections::BTreeSet;
use std::fmt::Write;

/// Starts each comment of a certificate that lists instances. The digit is the version.
const MARK: &str = "instances-1";

/// The comment that says that maps are narrowed. Without it, every placement has a variable.
const NARROWED: &str = "narrowed-1";

/// One combination of rows: of a branch of the table that a query, numbered in the order of the
/// text, ranges over.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instance {
    pub site: u32,
    pub branch: u32,
    pub positions: Vec<u32>,
}

/// How much of each universal requirement, and of each map, is written out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Instances {
    pub(super) first_rows: usize,
    pub(super) rows: BTreeSet<Instance>,
    /// Whether a map may lack the cells that plain requirements close.
    pub(super) narrows: bool,
}

impl Default for Instances {
    fn default() -> Self {
        Self::first(200)
    }
}

impl Instances {
    pub fn first(rows: usize) -> Self {
        Self {
            first_rows: rows,
            rows: BTreeSet::new(),
            narrows: false,
        }
    }

    pub fn narrows(&self) -> bool {
        self.narrows
    }

    /// The same rows, over maps that have all their cells.
    #[must_use]
    pub fn with_whole_maps(&self) -> Self {
        Self {
            narrows: false,
            ..self.clone()
        }
    }

    /// It also takes more of the first rows, so that the rounds are few even if each solution
    /// breaks only one instance.
    pub fn extend(&mut self, rows: Vec<Instance>) {
        self.first_rows =
            self.first_rows
                .max(2)
                .saturating_mul(if rows.is_empty() { 16 } else { 3 })
                / 2;
        self.rows.extend(rows);
    }

    /// The instances as comments of a certificate.
    pub fn to_comments(&self) -> String {
        let mut text = format!("%{MARK} {}\n", self.first_rows);
        if self.narrows {
            _ = writeln!(text, "%{NARROWED}");
        }
        for Instance {
            site,
            branch,
            positions,
        } in &self.rows
        {
            _ = writeln!(
                text,
                "%{MARK} {site} {branch} {}",
                positions
                    .iter()
                    .map(u32::to_string)
                    .collect::<Vec<_>>()
                    .join(" ")
            );
        }
        text
    }

    pub fn from_comments(text: &str) -> Self {
        let mut instances = Self::default();
        for line in text.lines() {
            instances.read_comment(line);
        }
        instances
    }

    /// Any choice of instances gives a relaxation, so a line that makes no sense is only a comment.
    fn read_comment(&mut self, line: &str) {
        self.narrows |= line.strip_prefix('%').map(str::trim) == Some(NARROWED);
        let numbers = line
            .strip_prefix('%')
            .and_then(|comment| comment.trim_start().strip_prefix(MARK))
            .and_then(|rest| {
                rest.split_whitespace()
                    .map(|word| word.parse::<u64>().ok())
                    .collect::<Option<Vec<_>>>()
            });
        match numbers.as_deref() {
            Some(&[first]) => self.first_rows = first as usize,
            Some([site, branch, rest @ ..]) => {
                _ = self.rows.insert(Instance {
                    site: *site as u32,
                    branch: *branch as u32,
                    positions: rest.iter().map(|&at| at as u32).collect(),
                })
            }
            _ => {}
        }
    }
}
