//! Runs Postgres programs as an account that they accept, tied to the life of this process.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, fchown};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

use nix::fcntl::{FcntlArg, FdFlag, fcntl};
use nix::unistd::{User, geteuid};

use super::error::{PostgresError, failed_to};

const OPEN_FILES: &str = "/proc/self/fd";

#[derive(Clone, Copy)]
pub(super) enum Account {
    Current,
    /// Postgres refuses to run as root.
    Unprivileged {
        uid: u32,
        gid: u32,
    },
}

impl Account {
    /// An existing cluster keeps its owner, even if a better account has been created since.
    pub fn for_cluster(cluster: &Path) -> Result<Self, PostgresError> {
        if !geteuid().is_root() {
            return Ok(Self::Current);
        }
        let (uid, gid) = match fs::metadata(cluster) {
            Ok(owner) if owner.uid() == 0 => {
                return Err(PostgresError::OwnedByRoot(cluster.into()));
            }
            Ok(owner) => (owner.uid(), owner.gid()),
            Err(_) => ["postgres", "nobody"]
                .into_iter()
                .find_map(|name| User::from_name(name).ok().flatten())
                .map(|user| (user.uid.as_raw(), user.gid.as_raw()))
                .ok_or(PostgresError::NoAccount)?,
        };
        Ok(Self::Unprivileged { uid, gid })
    }

    pub fn take_ownership(self, file: &File) -> io::Result<()> {
        match self {
            Self::Current => Ok(()),
            Self::Unprivileged { uid, gid } => fchown(file, Some(uid), Some(gid)),
        }
    }

    /// Fails with the name of the folder that bars this account's way to `path`.
    pub fn check_reaches(self, path: &Path) -> Result<(), PostgresError> {
        let Self::Unprivileged { uid, gid } = self else {
            return Ok(());
        };
        let path = path.canonicalize().map_err(failed_to("find", path))?;
        let is_closed = |folder: &&Path| {
            fs::metadata(folder).is_ok_and(|meta| {
                let search_bit = match (meta.uid() == uid, meta.gid() == gid) {
                    (true, _) => 0o100,
                    (false, true) => 0o010,
                    (false, false) => 0o001,
                };
                meta.mode() & search_bit == 0
            })
        };
        match path.ancestors().find(is_closed) {
            None => Ok(()),
            Some(closed) => Err(PostgresError::Unreachable {
                uid,
                closed: closed.into(),
                path: path.clone(),
            }),
        }
    }

    /// A command for `program` with `PGDATA` leading to `cluster`.
    pub fn command(self, program: &Path, cluster: &Path) -> Result<Command, PostgresError> {
        let mut command = Command::new(program);
        for (name, _) in std::env::vars_os() {
            let text = name.to_string_lossy();
            if text.starts_with("PG") || text.starts_with("VARCAST_") {
                command.env_remove(&name);
            }
        }
        command
            .env("LC_ALL", "C")
            .env("PGDATA", cluster)
            .current_dir("/")
            .stdin(Stdio::null())
            // Ctrl-C must reach varcast alone, which finishes its requests before the server stops.
            .process_group(0);
        if let Self::Unprivileged { uid, gid } = self {
            command.uid(uid).gid(gid);
            match self.check_reaches(cluster) {
                Err(_) if cfg!(target_os = "linux") && Path::new(OPEN_FILES).is_dir() => {
                    hand_over(&mut command, cluster)?;
                }
                reached => reached?,
            }
        }
        #[cfg(target_os = "linux")]
        interrupt_when_orphaned(&mut command);
        Ok(command)
    }
}

/// Passes the cluster as an open descriptor. Its link under `/proc` leads straight to the folder,
/// so the private folders above it stay closed and unchanged.
fn hand_over(command: &mut Command, cluster: &Path) -> Result<(), PostgresError> {
    let folder = File::open(cluster).map_err(failed_to("open", cluster))?;
    command.env("PGDATA", format!("{OPEN_FILES}/{}", folder.as_raw_fd()));
    let inherit = move || {
        fcntl(&folder, FcntlArg::F_SETFD(FdFlag::empty()))?;
        Ok(())
    };
    // SAFETY: the hook makes one system call, and neither allocates nor locks.
    unsafe { command.pre_exec(inherit) };
    Ok(())
}

/// SIGINT is Postgres's fast shutdown. The hook runs after the change of user, which would
/// otherwise clear the request.
#[cfg(target_os = "linux")]
fn interrupt_when_orphaned(command: &mut Command) {
    use nix::sys::{prctl, signal::Signal};
    use nix::unistd::{getpid, getppid};

    let parent = getpid();
    let arm = move || {
        prctl::set_pdeathsig(Signal::SIGINT)?;
        if getppid() != parent {
            return Err(nix::errno::Errno::ESRCH.into());
        }
        Ok(())
    };
    // SAFETY: the hook makes two system calls, and neither allocates nor locks.
    unsafe { command.pre_exec(arm) };
}
