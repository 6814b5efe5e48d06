//! The modelling language through the public library: one meaning for each model, whatever its
//! size, and its warnings.

mod meaning;
mod thresholds;
mod timetables;
mod warnings;

use std::num::NonZeroUsize;

use longeron::{Model, Options, ReadError, Status, Verdict};
use tempfile::TempDir;

/// A model's folder.
struct Case {
    folder: TempDir,
    text: String,
}

impl Case {
    fn new(text: &str) -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
            text: text.to_owned(),
        }
    }

    fn with_file(self, name: &str, content: &str) -> Self {
        std::fs::write(self.folder.path().join(name), content).unwrap();
        self
    }

    fn read(&self) -> Result<Model, ReadError> {
        longeron::Reader::new()
            .read_stream(self.text.as_bytes(), self.folder.path().join("model.imt"))
    }

    fn model(&self) -> Model {
        self.read()
            .unwrap_or_else(|error| panic!("{error}\n{}", self.text))
    }

    fn error(&self) -> String {
        self.read().expect_err(&self.text).to_string()
    }

    fn check(&self, content: &str) -> Verdict {
        let path = self.folder.path().join("claim");
        std::fs::write(&path, content).unwrap();
        self.model()
            .check(path, NonZeroUsize::MIN)
            .unwrap_or_else(|error| panic!("{error}\n{}", self.text))
    }

    /// Why a solution file is refused.
    fn faults(&self, solution: &str) -> String {
        match self.check(solution) {
            Verdict::Invalid(faults) => faults.join("\n"),
            verdict => panic!("{verdict:?}\n{}", self.text),
        }
    }

    /// The status and the first objective, on which a plain run, a certified run and the checker
    /// must agree.
    fn answer(&self) -> String {
        let model = self.model();
        let path = self.folder.path().join("proof");
        let text = &self.text;
        let options = Options::new().threads(NonZeroUsize::MIN);
        let solve = |options: &Options| {
            model
                .solve(options)
                .unwrap_or_else(|error| panic!("{error}\n{text}"))
        };
        let plain = solve(&options);
        let certified = solve(&options.certificate(&path));
        assert_eq!(
            (plain.status, plain.objective()),
            (certified.status, certified.objective()),
            "{text}"
        );
        let Ok(Verdict::Valid(proved)) = model.check(&path, NonZeroUsize::MIN) else {
            panic!("refused\n{text}")
        };
        assert_eq!(
            (plain.status, plain.objective()),
            (proved.status, proved.objectives.first()),
            "{text}"
        );
        if plain.status != Status::Infeasible {
            model
                .write_solution(&plain, std::fs::File::create(&path).unwrap())
                .unwrap();
            let verdict = model.check(&path, NonZeroUsize::MIN);
            assert!(
                matches!(verdict, Ok(Verdict::Valid(_))),
                "{verdict:?}\n{text}"
            );
        }
        plain
            .objective()
            .map_or(plain.status.to_string(), ToString::to_string)
    }
}

fn answer(text: &str) -> String {
    Case::new(text).answer()
}
