//! The files that one command reads and writes, gathered before its work so that no output can
//! overwrite another file of it.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::Path;

use crate::CheckpointFiles;
use crate::identity::{Identity, descriptor};

/// An output that would overwrite an input or another output.
#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot write {output}: it is {other}")]
pub struct Clash {
    output: String,
    other: String,
}

/// A stream that the shell may have tied to a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Input,
    Output,
    Error,
}

impl Stream {
    /// A second handle, which shares the stream's position.
    #[cfg(unix)]
    pub(crate) fn duplicate(self) -> io::Result<File> {
        use std::os::fd::AsFd;
        let descriptor = match self {
            Self::Input => io::stdin().as_fd().try_clone_to_owned(),
            Self::Output => io::stdout().as_fd().try_clone_to_owned(),
            Self::Error => io::stderr().as_fd().try_clone_to_owned(),
        };
        descriptor.map(File::from)
    }

    #[cfg(not(unix))]
    pub(crate) fn duplicate(self) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Access {
    Read,
    /// Through a descriptor that is open already. Such outputs follow each other, as they would in
    /// a pipe.
    Append,
    Replace,
}

#[derive(Debug)]
struct Claim {
    access: Access,
    /// The path as it was given.
    name: String,
    /// It completes "it is".
    role: String,
}

/// It holds for the moment: once a file or folder has been made, begin another.
#[derive(Debug, Default)]
pub struct Claims(HashMap<Identity, Claim>);

impl Claims {
    pub fn read(&mut self, path: &Path, role: &str) -> Result<(), Clash> {
        let claim = Claim {
            access: Access::Read,
            name: path.display().to_string(),
            role: role.to_owned(),
        };
        self.add(Identity::of(path), claim)
    }

    pub fn write(&mut self, path: &Path, role: &str) -> Result<(), Clash> {
        let access = if descriptor(path).is_some() {
            Access::Append
        } else {
            Access::Replace
        };
        let name = path.display().to_string();
        self.add(
            Identity::of(path),
            Claim {
                access,
                name,
                role: role.to_owned(),
            },
        )
    }

    pub fn checkpoint(&mut self, path: &Path, has_spool: bool) -> Result<(), Clash> {
        let files = CheckpointFiles::new(path);
        self.write(&files.state, "the checkpoint")?;
        self.write(&files.partial, "the checkpoint's temporary file")?;
        if has_spool {
            self.write(&files.spool, "the checkpoint's spool")?;
        }
        Ok(())
    }

    pub fn stream(&mut self, stream: Stream) -> Result<(), Clash> {
        let (access, name) = match stream {
            Stream::Input => (Access::Read, "standard input"),
            Stream::Output => (Access::Append, "standard output"),
            Stream::Error => (Access::Append, "standard error"),
        };
        let metadata = stream.duplicate().and_then(|file| file.metadata());
        let identity = metadata
            .ok()
            .filter(|it| it.is_file())
            .as_ref()
            .and_then(Identity::of_existing);
        self.add(
            identity,
            Claim {
                access,
                name: name.to_owned(),
                role: name.to_owned(),
            },
        )
    }

    fn add(&mut self, identity: Option<Identity>, claim: Claim) -> Result<(), Clash> {
        let Some(identity) = identity else {
            return Ok(());
        };
        let Some(earlier) = self.0.get(&identity) else {
            self.0.insert(identity, claim);
            return Ok(());
        };
        match (earlier.access, claim.access) {
            (Access::Read, Access::Read) | (Access::Append, Access::Append) => Ok(()),
            (Access::Read, _) => Err(Clash {
                output: claim.name,
                other: earlier.role.clone(),
            }),
            (_, Access::Read) => Err(Clash {
                output: earlier.name.clone(),
                other: claim.role,
            }),
            _ => Err(Clash {
                output: claim.name,
                other: format!("both {} and {}", earlier.role, claim.role),
            }),
        }
    }
}
