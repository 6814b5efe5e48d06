//! Commands and flags.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use longeron::LpMethod;

use crate::parameters::{Assignment, assignment};
use crate::time_unit::TimeUnit;
use crate::values::{fraction, named_file, seconds, shard, size, threads};

const LIMITS: &str = "Limits";
const SEARCH: &str = "Search";
const HARDWARE: &str = "Hardware";
const FILES: &str = "Files to write";
const LONG_RUNS: &str = "Long runs";
const PRINTING: &str = "What is printed";

const SOLVE_EXAMPLES: &str = "\
Examples:
  Solve a model, and print all of the result:
    longeron solve model.imt --full
  Take the best answer within a minute, for a script to read:
    longeron solve model.imt --time-limit 60 --json > result.json
  After a change to the model, stay close to that result:
    longeron solve model.imt --start result.json
  Prove the answer, and check the proof:
    longeron solve model.imt --certificate proof.vipr.gz
    longeron check model.imt proof.vipr.gz
  See what the search does with one technique switched off:
    longeron solve model.imt --set symmetry=off --verbose";

#[derive(Parser)]
#[command(version, about)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve a model exactly
    #[command(after_help = SOLVE_EXAMPLES)]
    Solve(Box<Solve>),
    /// Check a certificate or a solution against a model; exit 0 if it is valid and 1 if not
    Check(Check),
    /// Find a minimal set of requirements that cannot hold together
    Explain(Explain),
    /// Write a model for another solver to standard output, with its theories expanded
    Export(Export),
    /// Solve many models, with one JSON line for each
    Batch(Batch),
    /// Summarise the results of a batch, or compare those of two
    Compare(Compare),
    /// List the cores, vector instructions and GPU adapters, and which --device auto would use
    Devices(Devices),
    /// List the switches and numbers that --set takes, with their defaults
    Parameters(Parameters),
    /// Print a script that completes these commands in a shell
    Completions { shell: clap_complete::Shell },
    /// Write the man pages into a folder
    Man { folder: PathBuf },
}

#[derive(Args)]
pub struct Batch {
    /// Models, and folders to search for them
    #[arg(required_unless_present = "list")]
    pub files: Vec<PathBuf>,

    /// A file that names more of them, one on a line and relative to itself
    #[arg(long, value_name = "FILE")]
    pub list: Option<PathBuf>,

    /// Add the results to this file, as CSV if its name ends in .csv, and skip the models that it
    /// has
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    /// Solve this many models at once [default: the cores over --threads]
    #[arg(long, value_name = "N", value_parser = threads)]
    pub jobs: Option<NonZeroUsize>,

    /// The threads for each model [default: the cores over --jobs, or 1]
    #[arg(long, value_name = "N", value_parser = threads)]
    pub threads: Option<NonZeroUsize>,

    /// The time for each model
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub time_limit: Option<Duration>,

    /// The memory for each model [default: the allocation's over --jobs]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory_limit: Option<u64>,

    /// Take only every Nth model, as the Ith of N shards; I may count from 0 or from 1
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<(usize, usize)>,

    /// Where PDHG runs
    #[arg(long, default_value = "auto")]
    pub device: Device,

    /// The GPUs to deal among the jobs, by number or name [default: all]
    #[arg(long, value_name = "NUMBER|NAME", value_delimiter = ',')]
    pub adapter: Vec<String>,

    /// Compare the answers with those in this file, in MIPLIB's format; exit 1 if one contradicts
    /// it
    #[arg(long, value_name = "FILE")]
    pub solu: Option<PathBuf>,

    /// Show neither progress nor the summary
    #[arg(long)]
    pub quiet: bool,

    /// After --, more flags for each solve, as in -- --gap 0.01 --seed 7
    #[arg(last = true, value_name = "FLAGS")]
    pub flags: Vec<OsString>,
}

#[derive(Args)]
pub struct Compare {
    /// The --output of a batch, or a folder with those of its shards
    pub first: PathBuf,

    /// Another; exit 1 if their answers contradict each other
    pub second: Option<PathBuf>,

    /// Draw the performance profile
    #[arg(long, value_name = "FILE.svg", requires = "second")]
    pub plot: Option<PathBuf>,
}

#[derive(Args)]
pub struct Devices {
    /// Print the list as one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Parameters {
    /// Print the list as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Input {
    /// The model: .imt, .mps, .lp, .opb or .smt2, each also as .gz; - is standard input
    pub file: PathBuf,

    /// The model's format [default: by the file's extension]
    #[arg(long, ignore_case = true, required_if_eq("file", "-"))]
    pub format: Option<Format>,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub input: Input,

    /// A certificate, a .sol file or the result of solve --json, each also as .gz
    pub proof: PathBuf,

    /// Exit 1 unless the file proves this; only a certificate can prove optimal, infeasible or
    /// unbounded
    #[arg(long, ignore_case = true, value_name = "STATUS")]
    pub expect: Option<Expected>,

    /// Print the verdict as one JSON object
    #[arg(long)]
    pub json: bool,

    /// Keep at most this many threads busy [default: all available cores]
    #[arg(long, value_name = "N", value_parser = threads)]
    pub threads: Option<NonZeroUsize>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Expected {
    Optimal,
    Satisfied,
    Infeasible,
    Unbounded,
    Feasible,
    Unknown,
}

impl From<Expected> for longeron::Status {
    fn from(expected: Expected) -> Self {
        match expected {
            Expected::Optimal => Self::Optimal,
            Expected::Satisfied => Self::Satisfied,
            Expected::Infeasible => Self::Infeasible,
            Expected::Unbounded => Self::Unbounded,
            Expected::Feasible => Self::Feasible,
            Expected::Unknown => Self::Unknown,
        }
    }
}

#[derive(Args)]
pub struct Export {
    #[command(flatten)]
    pub input: Input,

    /// The format to write
    #[arg(long, ignore_case = true, value_name = "FORMAT")]
    pub to: ExportFormat,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum ExportFormat {
    Mps,
    Lp,
    Smt2,
}

#[derive(Args)]
pub struct Explain {
    #[command(flatten)]
    pub input: Input,

    #[command(flatten)]
    pub search: Search,

    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Search {
    /// Keep at most this many threads busy [default: all available cores]
    #[arg(long, value_name = "N", value_parser = threads)]
    #[arg(help_heading = LIMITS)]
    pub threads: Option<NonZeroUsize>,

    /// Stop with the best answer so far, this long after starting
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    #[arg(help_heading = LIMITS)]
    pub time_limit: Option<Duration>,

    /// Seed the search's random choices
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = SEARCH)]
    pub seed: u64,

    /// Switch a technique on or off, or tune it; may be repeated. `longeron parameters` has the
    /// names
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    #[arg(help_heading = SEARCH)]
    pub set: Vec<Assignment>,
}

impl Search {
    pub fn apply(&self, options: longeron::Options) -> longeron::Options {
        let mut options = options.seed(self.seed);
        if let Some(threads) = self.threads {
            options = options.threads(threads);
        }
        for Assignment { name, value } in &self.set {
            options = options
                .parameter(name, value)
                .expect("it was tried when the flag was read");
        }
        options
    }
}

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    pub input: Input,

    #[command(flatten)]
    pub search: Search,

    /// Go depth first near this much memory, and stop at it, as in 500M or 8GB
    #[arg(long, value_name = "SIZE", value_parser = size)]
    #[arg(help_heading = LIMITS)]
    pub memory_limit: Option<u64>,

    /// Stop once the bound is within this fraction of the best solution's objective
    #[arg(long, value_name = "FRACTION", default_value = "0", value_parser = fraction)]
    #[arg(allow_negative_numbers = true, help_heading = LIMITS)]
    pub gap: longeron::Rational,

    /// Give the same result for the same seed and number of threads
    #[arg(long, help_heading = SEARCH)]
    pub deterministic: bool,

    /// Begin from a .sol file or an earlier --json result, and complete or repair it
    #[arg(long, value_name = "FILE", help_heading = SEARCH)]
    pub start: Option<PathBuf>,

    /// How to solve a linear program, or the first relaxation
    #[arg(long, value_name = "METHOD", default_value = "auto")]
    #[arg(value_parser = lp_method_parser(), help_heading = SEARCH)]
    pub lp: LpMethod,

    /// Whether to use a GPU: auto takes a hardware one where that pays, and gpu any adapter
    #[arg(long, default_value = "auto", help_heading = HARDWARE)]
    pub device: Device,

    /// The GPU, by its number in `longeron devices` or a part of its name [default: the best]
    #[arg(long, value_name = "NUMBER|NAME", help_heading = HARDWARE)]
    pub adapter: Option<String>,

    /// Write the best solution, in the .sol format
    #[arg(long, value_name = "FILE", help_heading = FILES)]
    pub solution: Option<PathBuf>,

    /// Write a proof of the answer, compressed if the name ends in .gz
    #[arg(long, value_name = "FILE", help_heading = FILES)]
    pub certificate: Option<PathBuf>,

    /// The proof's rules: other checkers read vipr, and longeron leaves every technique on
    /// [default: vipr for a file, else longeron]
    #[arg(long, value_name = "FORMAT", help_heading = FILES)]
    pub certificate_format: Option<CertificateFormat>,

    /// Check a proof of the answer before printing anything; exit 3 if it fails
    #[arg(long, help_heading = SEARCH)]
    pub verify: bool,

    /// Resume from this file if it exists, and store the search there at intervals and on SIGTERM,
    /// SIGUSR1 or Ctrl-C
    #[arg(long, value_name = "FILE", help_heading = LONG_RUNS)]
    pub checkpoint: Option<PathBuf>,

    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    #[arg(requires = "checkpoint", help_heading = LONG_RUNS)]
    pub checkpoint_interval: Duration,

    /// Whether to share the search with other MPI ranks; auto does so under mpirun or srun
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    #[arg(help_heading = HARDWARE)]
    pub mpi: Mpi,

    /// Write a table of the model, with its unknowns filled in, as CSV; may be repeated
    #[arg(long, value_name = "NAME=FILE", value_parser = named_file)]
    #[arg(help_heading = FILES)]
    pub table: Vec<(String, PathBuf)>,

    /// Write a page with the timetables, the headroom and the course of the search
    #[arg(long, value_name = "FILE.html", help_heading = FILES)]
    pub report: Option<PathBuf>,

    /// Write each host's timetable into this folder as ARINC 653 XML
    #[arg(long, value_name = "FOLDER", help_heading = FILES)]
    pub arinc653: Option<PathBuf>,

    /// The length of one unit of the model's periods and costs, as in 1ms or 100us [default: 1us]
    #[arg(long, value_name = "TIME", requires = "arinc653")]
    #[arg(help_heading = FILES)]
    pub time_unit: Option<TimeUnit>,

    /// Print all of a long result, with every timetable
    #[arg(long, help_heading = PRINTING)]
    pub full: bool,

    /// Print the result as one JSON object
    #[arg(long, help_heading = PRINTING)]
    pub json: bool,

    /// Show no progress
    #[arg(long, help_heading = PRINTING)]
    pub quiet: bool,

    /// In place of progress, show presolve, the root's rounds of cuts, and what each technique cost
    /// and gave
    #[arg(long, conflicts_with = "quiet", help_heading = PRINTING)]
    pub verbose: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Imt,
    Mps,
    Lp,
    Opb,
    Smt2,
}

impl Format {
    /// `None` for a script, which is no one model.
    pub fn of_model(self) -> Option<longeron::Format> {
        match self {
            Self::Imt => Some(longeron::Format::Imt),
            Self::Lp => Some(longeron::Format::Lp),
            Self::Opb => Some(longeron::Format::Opb),
            Self::Mps => Some(longeron::Format::Mps),
            Self::Smt2 => None,
        }
    }
}

fn lp_method_parser() -> impl TypedValueParser<Value = LpMethod> {
    const METHODS: [(&str, LpMethod); 4] = [
        ("auto", LpMethod::Auto),
        ("simplex", LpMethod::Simplex),
        ("barrier", LpMethod::Barrier),
        ("pdhg", LpMethod::Pdhg),
    ];
    PossibleValuesParser::new(METHODS.map(|(name, _)| name)).try_map(|given| {
        let named = METHODS.into_iter().find(|&(name, _)| name == given);
        named.map(|(_, method)| method).ok_or("no such method")
    })
}

impl Solve {
    pub fn is_certifying(&self) -> bool {
        self.certificate.is_some() || self.verify
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum CertificateFormat {
    Vipr,
    Longeron,
}

impl From<CertificateFormat> for longeron::CertificateFormat {
    fn from(format: CertificateFormat) -> Self {
        match format {
            CertificateFormat::Vipr => Self::Vipr,
            CertificateFormat::Longeron => Self::Longeron,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Device {
    Auto,
    Cpu,
    Gpu,
}

impl From<Device> for longeron::Device {
    fn from(device: Device) -> Self {
        match device {
            Device::Auto => Self::Auto,
            Device::Cpu => Self::Cpu,
            Device::Gpu => Self::Gpu,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Mpi {
    Auto,
    On,
    Off,
}
