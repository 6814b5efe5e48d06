//! Which file a path means, however it is spelt, and whether or not the file exists yet.

use std::fs::{self, Metadata};
use std::path::{self, Component, Path, PathBuf};

/// As in Linux. A longer chain is taken for a circle.
const MAX_LINKS: usize = 40;

/// Equal for two paths if writing to one may change what the other holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Identity {
    /// The device and inode of the file, or of the nearest folder above it that exists.
    inode: Option<[u64; 2]>,
    /// The way from there. Where the system has no inodes, the whole path.
    rest: PathBuf,
}

impl Identity {
    /// `None` for a device or a pipe, which holds nothing that could be overwritten.
    pub fn of(path: &Path) -> Option<Self> {
        if let Ok(metadata) = path.metadata() {
            if !metadata.is_file() && !metadata.is_dir() {
                return None;
            }
            if let Some(identity) = Self::of_existing(&metadata) {
                return Some(identity);
            }
        }
        let path = resolve(path);
        for ancestor in path.ancestors() {
            if let Some(inode) = ancestor.metadata().ok().as_ref().and_then(inode) {
                return Some(Self {
                    inode: Some(inode),
                    rest: folded(path.strip_prefix(ancestor).ok()?),
                });
            }
        }
        Some(Self {
            inode: None,
            rest: folded(&path),
        })
    }

    pub fn of_existing(metadata: &Metadata) -> Option<Self> {
        Some(Self {
            inode: Some(inode(metadata)?),
            rest: PathBuf::new(),
        })
    }
}

#[cfg(unix)]
fn inode(metadata: &Metadata) -> Option<[u64; 2]> {
    use std::os::unix::fs::MetadataExt;
    Some([metadata.dev(), metadata.ino()])
}

#[cfg(not(unix))]
fn inode(_: &Metadata) -> Option<[u64; 2]> {
    None
}

/// These systems ignore case in names, unless they are set up otherwise.
fn folded(path: &Path) -> PathBuf {
    if cfg!(any(windows, target_os = "macos")) {
        path.to_string_lossy().to_lowercase().into()
    } else {
        path.to_owned()
    }
}

/// Never true of a device or a pipe.
pub fn is_same_file(first: &Path, second: &Path) -> bool {
    Identity::of(first).is_some_and(|first| Identity::of(second) == Some(first))
}

/// The absolute path without `..` and symbolic links. Unlike [`Path::canonicalize`], it allows
/// parts that do not exist, and follows a link to one.
pub fn resolve(path: &Path) -> PathBuf {
    let mut resolved = PathBuf::new();
    let mut links_left = MAX_LINKS;
    walk(
        &mut resolved,
        &path::absolute(path).unwrap_or_else(|_| path.to_owned()),
        &mut links_left,
    );
    resolved
}

fn walk(position: &mut PathBuf, path: &Path, links_left: &mut usize) {
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => _ = position.pop(),
            Component::Prefix(_) | Component::RootDir => position.push(component),
            Component::Normal(name) => {
                position.push(name);
                if *links_left > 0
                    && let Ok(target) = fs::read_link(&position)
                {
                    *links_left -= 1;
                    position.pop();
                    walk(position, &target, links_left);
                }
            }
        }
    }
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// The number of the open file that a path such as `/dev/stdout` or `/dev/fd/3` stands for.
pub(crate) fn descriptor(path: &Path) -> Option<u32> {
    let descriptors = resolve(Path::new("/dev/fd"));
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let folder = resolve(folder_of(&path));
        if folder == descriptors {
            return path.file_name()?.to_str()?.parse().ok();
        }
        path = folder.join(fs::read_link(&path).ok()?);
    }
    None
}
