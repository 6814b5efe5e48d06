//! A model's text and files, kept so that it can be run again: with more instances of its universal
//! requirements, or on a solution. On a solution every unknown is known, so the run simply computes
//! each requirement from its source.

use std::cell::Cell;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use longeron_model::{Assignment, IndexVec, Model, Rational, VarId, lock};

use super::check::{Layout, check};
use super::context::{Context, Result};
use super::implicit::Implicit;
use super::instances::{Instance, Instances};
use super::leads::Leads;
use super::syntax::Span;
use super::{effects, flatten, parse};
use crate::table::{self, EntityId, Parsed};
use crate::{Diagnostic, Loaded, ReadError};

/// A row that makes an `in` or an `exists` true.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChosenRow {
    pub line: usize,
    /// The instances that the `forall`s around it had bound.
    pub label: String,
    pub entity: String,
    pub cells: Vec<(String, String)>,
}

/// A table in a solution. Each cell comes with whether it is a number.
#[derive(Clone, Debug, Default)]
pub struct Filled {
    pub header: Vec<String>,
    pub rows: Vec<Vec<(String, bool)>>,
}

#[derive(Debug, Default)]
pub(super) struct Files {
    texts: Mutex<HashMap<PathBuf, Arc<str>>>,
    /// About the encodings of `texts`.
    warnings: Mutex<HashMap<PathBuf, Diagnostic>>,
    parsed: Mutex<HashMap<(PathBuf, EntityId), Arc<Parsed>>>,
}

impl Files {
    pub fn text(&self, path: &Path) -> std::result::Result<Arc<str>, Diagnostic> {
        if let Some(known) = lock(&self.texts).get(path) {
            return Ok(known.clone());
        }
        let crate::Source { text, warning } = crate::Source::from_file(path)?;
        lock(&self.warnings).extend(warning.map(|warning| (path.to_owned(), warning)));
        Ok(lock(&self.texts)
            .entry(path.to_owned())
            .or_insert(text.into())
            .clone())
    }

    /// About the encoding of a file whose text has been read.
    pub fn warning(&self, path: &Path) -> Option<Diagnostic> {
        lock(&self.warnings).get(path).cloned()
    }

    pub fn parsed(&self, path: &Path, entity: EntityId) -> Option<Arc<Parsed>> {
        lock(&self.parsed).get(&(path.to_owned(), entity)).cloned()
    }

    pub fn keep(&self, path: &Path, entity: EntityId, parsed: Parsed) {
        lock(&self.parsed).insert((path.to_owned(), entity), Arc::new(parsed));
    }
}

/// How far a run may go in leaving rows uncomputed, by lookups, by witnesses and by cutting a query
/// short.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Strategy {
    /// Wherever the values allow it.
    Fast,
    /// Only where no range and no application of a function can depend on it. This is what a model
    /// means.
    Careful,
    /// As `Careful`, and it also looks for errors in the rows that are left for later.
    Audit,
}

/// What one run of the flattener is asked for.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    pub files: &'a Files,
    pub instances: &'a Instances,
    pub strategy: Strategy,
    /// Set, even by a run that fails, if another strategy could end differently.
    pub is_doubtful: Option<&'a Cell<bool>>,
    pub solution: Option<&'a Assignment>,
    /// Whether the solution also stands in for the maps' variables. `sched` is then taken to hold.
    pub knows_maps: bool,
    /// The only rows to try where many would do.
    pub leads: Option<&'a BTreeSet<table::Instance>>,
    pub table: Option<&'a Layout>,
    /// The notes of the run whose solution this is.
    pub solved: &'a Notes,
    /// The sites at which to look for rows that the solution breaks.
    pub partial: &'a BTreeSet<u32>,
}

impl Run<'_> {
    /// Decides whether to do without a shortcut. If taking it could be noticed, this also marks the
    /// run as doubtful, so that a fast run is compared with a careful one.
    pub fn forgo_shortcut(&self, is_noticeable: bool) -> bool {
        if is_noticeable && let Some(is_doubtful) = self.is_doubtful {
            is_doubtful.set(true);
        }
        is_noticeable && self.strategy != Strategy::Fast
    }
}

/// What a run finds besides its model.
#[derive(Debug, Default)]
pub(super) struct Notes {
    /// Whether the model's variables alone do not tell if a solution meets every requirement.
    pub has_tables: bool,
    /// The access path for the first name of each `?`.
    pub names: HashMap<String, String>,
    /// By map, the names of its items and of its hosts. A solution may give their first fields
    /// other values.
    pub members: Vec<[Vec<String>; 2]>,
    /// Where an instance with an unknown first field was written, and the positions of the binders
    /// around it.
    pub nameless: HashSet<(Span, Vec<usize>)>,
    /// Recorded if a solution has to be computed from the source, or two runs have to be compared.
    pub implicit: Implicit,
    /// The sites whose rows are not all written out.
    pub partial: BTreeSet<u32>,
    /// The first row of each file that has a `?`.
    pub loaded_unknowns: Vec<table::Instance>,
    /// Values of the solution that do not fit their types.
    pub faults: Vec<String>,
    pub breaking: BTreeSet<Instance>,
    pub leads: Leads,
    pub rows: Vec<ChosenRow>,
    pub table: Filled,
}

#[derive(Debug)]
struct Source {
    text: String,
    path: PathBuf,
    files: Files,
    /// From the one run with [`Strategy::Audit`].
    audited: OnceLock<Implicit>,
}

/// The result of one run.
struct Flattened {
    model: Model,
    warnings: Vec<Diagnostic>,
    notes: Notes,
    tables: Vec<Layout>,
}

/// The source of one flattened model.
#[derive(Debug)]
pub struct Program {
    source: Arc<Source>,
    instances: Instances,
    tables: Vec<Layout>,
    notes: Notes,
}

/// What a solution makes of the requirements.
#[derive(Debug)]
pub struct Evaluation {
    pub holds: bool,
    /// Instances that the model lacks and the solution breaks.
    pub breaking: Vec<Instance>,
    pub rows: Vec<ChosenRow>,
}

impl Source {
    fn run(&self, run: Run, interrupted: &dyn Fn() -> bool) -> Result<Flattened> {
        let context = Context::new(&self.text, &self.path, interrupted);
        let mut statements = parse::parse(&context)?;
        let tables = check(&context, &mut statements)?;
        effects::mark(&mut statements);
        let (model, warnings, notes) = flatten::flatten(&context, &statements, run)?;
        Ok(Flattened {
            model,
            warnings,
            notes,
            tables,
        })
    }

    fn flatten(
        self: Arc<Self>,
        mut instances: Instances,
        interrupted: &dyn Fn() -> bool,
    ) -> Result<Loaded> {
        let Flattened {
            model,
            warnings,
            notes,
            tables,
        } = self.flatten_soundly(&instances, interrupted)?;
        instances.narrows = model.maps.iter().any(|map| map.open.is_some());
        Ok(Loaded {
            model,
            warnings,
            program: Some(Arc::new(Program {
                source: self,
                instances,
                tables,
                notes,
            })),
        })
    }

    /// The fast run's model, unless its shortcuts changed what is required or made it fail.
    fn flatten_soundly(
        &self,
        instances: &Instances,
        interrupted: &dyn Fn() -> bool,
    ) -> Result<Flattened> {
        let nothing = Notes::default();
        let is_doubtful = Cell::new(false);
        let run = Run {
            files: &self.files,
            instances,
            strategy: Strategy::Fast,
            is_doubtful: Some(&is_doubtful),
            solution: None,
            knows_maps: false,
            leads: None,
            table: None,
            solved: &nothing,
            partial: &nothing.partial,
        };
        let fast = self.run(run, interrupted);
        if !is_doubtful.get() || matches!(fast, Err(ReadError::Interrupted)) {
            return fast;
        }
        let complete = match self.audited.get() {
            Some(complete) => complete,
            None => {
                let audit = self.run(
                    Run {
                        strategy: Strategy::Audit,
                        ..run
                    },
                    interrupted,
                )?;
                self.audited.get_or_init(|| audit.notes.implicit)
            }
        };
        if let Ok(mut fast) = fast
            && fast
                .notes
                .implicit
                .reconcile(complete, fast.model.is_partial)
        {
            return Ok(fast);
        }
        self.run(
            Run {
                strategy: Strategy::Careful,
                ..run
            },
            interrupted,
        )
    }
}

/// `path` names the model in messages, and the files that it loads are relative to it.
pub fn read(text: &str, path: &Path, interrupted: &dyn Fn() -> bool) -> Result<Loaded> {
    let instances = Instances {
        narrows: true,
        ..Instances::default()
    };
    Arc::new(Source {
        text: text.to_owned(),
        path: path.to_owned(),
        files: Files::default(),
        audited: OnceLock::new(),
    })
    .flatten(instances, interrupted)
}

impl Program {
    /// Whether a solution must be [evaluated](Self::evaluate) to be sure of it, or to know its
    /// rows.
    pub fn has_tables(&self) -> bool {
        self.notes.has_tables
    }

    pub fn instances(&self) -> &Instances {
        &self.instances
    }

    pub fn table_names(&self) -> impl Iterator<Item = &str> {
        self.tables.iter().map(|table| &*table.name)
    }

    /// The file of a table that is defined as a `load` and nothing more.
    pub fn table_file(&self, name: &str) -> Option<&Path> {
        self.table_source(name).map(|(path, _)| &**path)
    }

    fn table_source(&self, name: &str) -> Option<&(PathBuf, table::Entity)> {
        self.tables
            .iter()
            .find(|table| table.name == name)?
            .source
            .as_ref()
    }

    /// `bytes` are those of the [`table_file`](Self::table_file). `None` if there is no such file.
    pub fn fill_file(
        &self,
        name: &str,
        table: &Filled,
        bytes: &[u8],
    ) -> Option<Result<table::FilledFile>> {
        let (path, entity) = self.table_source(name)?;
        let filled = self
            .source
            .files
            .text(path)
            .and_then(|text| table::fill(path, bytes, &text, entity, table));
        Some(filled.map_err(Into::into))
    }

    pub fn flatten(&self, instances: Instances, interrupted: &dyn Fn() -> bool) -> Result<Loaded> {
        self.source.clone().flatten(instances, interrupted)
    }

    fn run_on<'a>(&'a self, solution: &'a Assignment) -> Run<'a> {
        Run {
            files: &self.source.files,
            instances: &self.instances,
            strategy: Strategy::Fast,
            is_doubtful: None,
            solution: Some(solution),
            knows_maps: true,
            leads: None,
            table: None,
            solved: &self.notes,
            partial: &self.notes.partial,
        }
    }

    /// Leaves out the maps' own rows and `sched`, which a solution of the model satisfies.
    pub fn evaluate(
        &self,
        model: &Model,
        values: &IndexVec<VarId, Rational>,
    ) -> Result<Evaluation> {
        let solution = Assignment::of(model, values);
        let leads = self.notes.leads.follow(model, values);
        let meets_implicit = self.notes.implicit.faults(&solution).is_empty();
        let among = |leads| -> Result<Evaluation> {
            let Flattened { model, notes, .. } = self.source.run(
                Run {
                    leads,
                    ..self.run_on(&solution)
                },
                &|| false,
            )?;
            let holds = meets_implicit && model.rows().is_empty() && notes.faults.is_empty();
            Ok(Evaluation {
                holds,
                breaking: notes.breaking.into_iter().collect(),
                rows: notes.rows,
            })
        };
        let first = among(Some(&leads))?;
        if first.holds || !meets_implicit || !first.breaking.is_empty() {
            Ok(first)
        } else {
            among(None)
        }
    }

    /// The model that is left once the unknowns have the solution's values, over the maps'
    /// variables alone, and the values that do not fit their types, ranges or functions. If there
    /// are such values, the model says nothing.
    pub fn remainder(&self, solution: &Assignment) -> Result<(Model, Vec<String>)> {
        let faults = self.notes.implicit.faults(solution);
        if !faults.is_empty() {
            return Ok((Model::default(), faults));
        }
        let run = Run {
            knows_maps: false,
            partial: &BTreeSet::new(),
            ..self.run_on(solution)
        };
        self.source
            .run(run, &|| false)
            .map(|left| (left.model, left.notes.faults))
    }

    /// `None` if no table has this name.
    pub fn table(&self, solution: &Assignment, name: &str) -> Option<Result<Filled>> {
        let run = Run {
            table: Some(self.tables.iter().find(|table| table.name == name)?),
            partial: &BTreeSet::new(),
            ..self.run_on(solution)
        };
        Some(
            self.source
                .run(run, &|| false)
                .map(|filled| filled.notes.table),
        )
    }
}
