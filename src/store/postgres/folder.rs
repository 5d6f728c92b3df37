//! Where the managed server's files are, and the lock on them.

use std::fs::{self, DirBuilder, File, OpenOptions, TryLockError};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, thread};

use nix::unistd::geteuid;

use super::POLL;
use super::error::{PostgresError, failed_to};

const LOCK: &str = "postgres.lock";
const PASSWORD: &str = "postgres.password";
const PORT: &str = "postgres.port";
const LOG: &str = "postgres.log";
const LOG_LIMIT_BYTES: u64 = 10 << 20;

/// `/var/lib/NAME` for root, and `NAME` in the XDG data folder for anyone else.
pub fn default_data_dir(name: &str) -> PathBuf {
    base_folder("/var/lib", "XDG_DATA_HOME", ".local/share").join(name)
}

pub(super) fn cache_dir() -> PathBuf {
    base_folder("/var/cache", "XDG_CACHE_HOME", ".cache").join("varcast-postgres")
}

fn base_folder(for_root: &str, variable: &str, below_home: &str) -> PathBuf {
    if geteuid().is_root() {
        return for_root.into();
    }
    // The XDG specification says to ignore a relative path.
    env::var_os(variable)
        .map(PathBuf::from)
        .filter(|path| path.is_absolute())
        .unwrap_or_else(|| env::home_dir().unwrap_or_default().join(below_home))
}

pub(super) struct DataFolder(PathBuf);

impl DataFolder {
    pub fn at(path: &Path) -> Result<Self, PostgresError> {
        let absolute = std::path::absolute(path).map_err(failed_to("find the folder", path))?;
        Ok(Self(absolute))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn cluster(&self) -> PathBuf {
        self.0.join("postgres")
    }

    pub fn log(&self) -> PathBuf {
        self.0.join(LOG)
    }

    /// Creates the folder if needed. The lock lasts until the file is closed or the process dies.
    pub fn lock(&self) -> Result<File, PostgresError> {
        DirBuilder::new()
            .recursive(true)
            .mode(0o711)
            .create(&self.0)
            .map_err(failed_to("create the data folder", &self.0))?;
        let path = self.0.join(LOCK);
        let file = open_private(&path)?;
        // `is_locked` in another process holds the lock for an instant.
        let deadline = Instant::now() + Duration::from_millis(500);
        loop {
            match file.try_lock() {
                Ok(()) => return Ok(file),
                Err(TryLockError::WouldBlock) if Instant::now() < deadline => thread::sleep(POLL),
                Err(TryLockError::WouldBlock) => return Err(PostgresError::Locked(self.0.clone())),
                Err(TryLockError::Error(cause)) => return Err(failed_to("lock", &path)(cause)),
            }
        }
    }

    pub fn is_locked(&self) -> Result<bool, PostgresError> {
        let path = self.0.join(LOCK);
        let file = match File::open(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(false),
            opened => opened.map_err(failed_to("open", &path))?,
        };
        match file.try_lock_shared() {
            Ok(()) => Ok(false),
            Err(TryLockError::WouldBlock) => Ok(true),
            Err(TryLockError::Error(cause)) => Err(failed_to("lock", &path)(cause)),
        }
    }

    pub fn password(&self) -> Result<Option<String>, PostgresError> {
        self.read(PASSWORD)
    }

    pub fn save_password(&self, password: &str) -> Result<(), PostgresError> {
        self.save(PASSWORD, password)
    }

    pub fn last_port(&self) -> Result<Option<u16>, PostgresError> {
        Ok(self.read(PORT)?.and_then(|text| text.parse().ok()))
    }

    pub fn save_port(&self, port: u16) -> Result<(), PostgresError> {
        self.save(PORT, &port.to_string())
    }

    /// Opens the server's log for appending, after setting a large one aside.
    pub fn open_log(&self) -> Result<File, PostgresError> {
        let path = self.log();
        if fs::metadata(&path).is_ok_and(|log| log.len() > LOG_LIMIT_BYTES) {
            fs::rename(&path, path.with_extension("log.old")).map_err(failed_to("move", &path))?;
        }
        open_private(&path)
    }

    /// Makes renames within the folder survive a power cut.
    pub fn sync(&self) -> Result<(), PostgresError> {
        File::open(&self.0)
            .and_then(|folder| folder.sync_all())
            .map_err(failed_to("flush", &self.0))
    }

    fn read(&self, name: &str) -> Result<Option<String>, PostgresError> {
        let path = self.0.join(name);
        match fs::read_to_string(&path) {
            Ok(text) => Ok(Some(text.trim().to_owned()).filter(|text| !text.is_empty())),
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
            Err(cause) => Err(failed_to("read", &path)(cause)),
        }
    }

    /// Replaces the file in one step. Only its owner can read it.
    fn save(&self, name: &str, text: &str) -> Result<(), PostgresError> {
        let path = self.0.join(name);
        let write = || {
            let mut file = tempfile::NamedTempFile::new_in(&self.0)?;
            writeln!(file, "{text}")?;
            file.as_file().sync_all()?;
            file.persist(&path)?;
            Ok(())
        };
        write().map_err(failed_to("write", &path))?;
        self.sync()
    }
}

fn open_private(path: &Path) -> Result<File, PostgresError> {
    OpenOptions::new()
        .create(true)
        .append(true)
        .mode(0o600)
        .open(path)
        .map_err(failed_to("open", path))
}
