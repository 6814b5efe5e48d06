//! Each parser behind one function of bytes, with what must hold whatever they are. `fuzz/` shares
//! this file.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, io};

use longeron::{
    Cancellation, Device, Established, Model, Options, ReadError, Reader, Script, SolveError,
    Start, Status, Verdict,
};
use tempfile::TempDir;

/// Each parser, with the ends of the names of its samples.
pub const PARSERS: [(&str, &[&str]); 9] = [
    ("imt", &[".imt"]),
    ("csv", &["kinds.csv"]),
    ("mps", &[".mps"]),
    ("lp", &[".lp"]),
    ("opb", &[".opb"]),
    ("smt2", &[".smt2"]),
    ("solution", &[".sol", ".json"]),
    ("certificate", &[".vipr"]),
    ("checkpoint", &["knapsacks.1.checkpoint"]),
];

const LOADER: &str = r#"
entity part { id: string; count: int; mass: real; spare: bool; level: bounded 0 to 9; next: part; uses: list part };
var parts = load part "input.csv";
min sum p in parts: p.count + p.mass;"#;

pub struct Targets {
    folder: TempDir,
    stored: PathBuf,
    /// With what their stored certificates prove.
    models: Vec<(Model, Established)>,
    knapsacks: Model,
}

fn soon(milliseconds: u64) -> Cancellation {
    Cancellation::at(Instant::now() + Duration::from_millis(milliseconds))
}

fn options(milliseconds: u64) -> Options {
    Options::new()
        .threads(NonZeroUsize::MIN)
        .device(Device::Cpu)
        .cancellation(soon(milliseconds))
}

fn is_accepted<T>(result: Result<T, ReadError>) -> bool {
    if let Err(ReadError::Invalid(diagnostic)) = &result {
        assert!(!diagnostic.file().is_empty() && !diagnostic.cause().is_empty());
        assert!(!diagnostic.render().contains('\u{1b}'));
    }
    result.is_ok()
}

/// All that is said to be proved agrees with the optimum.
fn agrees(claim: &Established, truth: &Established) -> bool {
    let value = claim.objectives.first();
    let optimum = truth.objectives.first();
    let ends = value.zip(claim.bound.as_ref()).zip(optimum);
    !matches!(claim.status, Status::Infeasible | Status::Unbounded)
        && (claim.status != Status::Optimal || value == optimum)
        && ends.is_none_or(|((value, bound), optimum)| {
            value.min(bound) <= optimum && optimum <= value.max(bound)
        })
}

impl Targets {
    pub fn new(stored: &Path) -> Self {
        let proofs = [
            ("mixed.mps", "mixed.1.0.vipr"),
            ("platform.imt", "platform.longeron-1.vipr"),
            ("tables.imt", "tables.longeron-1.vipr"),
        ];
        let models = proofs.map(|(model, proof)| {
            let model = Model::read(stored.join(model)).unwrap();
            let Ok(Verdict::Valid(truth)) = model.check(stored.join(proof), NonZeroUsize::MIN)
            else {
                panic!("{proof}")
            };
            (model, truth)
        });
        let folder = tempfile::tempdir().unwrap();
        let knapsacks = Model::read(stored.join("knapsacks.lp")).unwrap();
        Self {
            folder,
            stored: stored.to_owned(),
            models: models.into(),
            knapsacks,
        }
    }

    pub fn file(&self, name: &str, bytes: &[u8]) -> PathBuf {
        let path = self.folder.path().join(name);
        fs::write(&path, bytes).unwrap();
        path
    }

    fn read(&self, bytes: &[u8], extension: &str) -> bool {
        let name = self.folder.path().join("model").with_extension(extension);
        let model = Reader::new()
            .cancellation(soon(200))
            .read_stream(bytes, name);
        for warning in model.iter().flat_map(Model::warnings) {
            assert!(warning.render().starts_with("warning"));
        }
        is_accepted(model)
    }

    fn check(&self, path: &Path) -> bool {
        let is_valid =
            |(model, truth): &(Model, Established)| match model.check(path, NonZeroUsize::MIN) {
                Ok(Verdict::Valid(claim)) => {
                    agrees(&claim, truth) || panic!("accepted {claim:?} against {truth:?}")
                }
                Ok(_) => false,
                failure => is_accepted(failure),
            };
        self.models.iter().filter(|it| is_valid(it)).count() > 0
    }

    /// The checksum is made good, or nothing behind it would be reached.
    fn resume(&self, bytes: &[u8]) -> bool {
        let body = &bytes[..bytes.len().saturating_sub(16)];
        let sealed = [body, &xxhash_rust::xxh3::xxh3_128(body).to_le_bytes()].concat();
        let path = self.file("checkpoint", &sealed);
        match self.knapsacks.solve(&options(0).checkpoint(&path)) {
            Ok(_) => true,
            Err(SolveError::Checkpoint { .. }) => {
                fs::read(path).unwrap() != sealed && panic!("a refused file changed")
            }
            Err(error) => panic!("{error}"),
        }
    }

    /// Says whether the bytes were accepted. A panic is a fault.
    pub fn run(&self, parser: &str, bytes: &[u8]) -> bool {
        match parser {
            // A path could lead out of the folder.
            "imt" if bytes.contains(&b'/') || bytes.starts_with(&[0x1f, 0x8b]) => false,
            "imt" | "mps" | "lp" | "opb" => self.read(bytes, parser),
            "csv" => self.file("input.csv", bytes).exists() && self.read(LOADER.as_bytes(), "imt"),
            "smt2" => match Script::new(bytes, "script").run(&options(20), io::sink()) {
                Ok(transcript) => transcript
                    .errors
                    .iter()
                    .all(|error| error.render().is_empty()),
                Err(SolveError::Model(error)) => is_accepted::<()>(Err(error)),
                Err(error) => panic!("{error}"),
            },
            "solution" => {
                let path = self.file("solution", bytes);
                is_accepted(Start::read(&path)) & self.check(&path)
            }
            "certificate" => {
                let path = self.file("proof", bytes);
                let script = Script::open(self.stored.join("swap.smt2")).unwrap();
                self.check(&path)
                    | matches!(
                        script.check(&path, NonZeroUsize::MIN),
                        Ok(Verdict::Valid(_))
                    )
            }
            "checkpoint" => self.resume(bytes),
            _ => panic!("there is no parser `{parser}`"),
        }
    }
}
