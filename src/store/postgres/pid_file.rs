//! `postmaster.pid`: whether the server is ready, and whether an earlier one was left behind.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::POLL;
use super::error::{PostgresError, failed_to};

const NAME: &str = "postmaster.pid";
const ORPHAN_LIMIT: Duration = Duration::from_secs(60);

pub(super) struct PidFile {
    pub pid: Pid,
    /// Set once the server accepts connections.
    pub ready_port: Option<u16>,
}

impl PidFile {
    pub fn read(cluster: &Path) -> Option<Self> {
        let bytes = fs::read(cluster.join(NAME)).ok()?;
        let text = String::from_utf8_lossy(&bytes);
        let lines: Vec<&str> = text.lines().map(str::trim).collect();
        // Single-user mode writes its process id with a minus sign.
        let pid = lines.first()?.trim_start_matches('-').parse().ok()?;
        Some(Self {
            pid: Pid::from_raw(pid),
            ready_port: match lines[..] {
                [_, _, _, port, _, _, _, "ready"] => port.parse().ok(),
                _ => None,
            },
        })
    }
}

/// A setting for the server's command line that tells it from every other process, a server on
/// a copy of the folder included.
pub(super) fn marker(cluster: &Path) -> Result<String, PostgresError> {
    let folder = fs::metadata(cluster).map_err(failed_to("read", cluster))?;
    Ok(format!(
        "cluster_name=varcast-{}-{}",
        folder.dev(),
        folder.ino()
    ))
}

/// Stops a server that outlived its varcast. The caller holds the data folder's lock.
pub(super) fn clear_previous_server(cluster: &Path) -> Result<(), PostgresError> {
    let Some(PidFile { pid, .. }) = PidFile::read(cluster) else {
        return Ok(());
    };
    let marker = marker(cluster)?;
    let is_ours = || arguments(pid).contains(&marker);
    if is_ours() {
        tracing::info!(%pid, "stopping the Postgres of an earlier run");
        kill(pid, Signal::SIGINT).ok();
        let deadline = Instant::now() + ORPHAN_LIMIT;
        while is_ours() && Instant::now() < deadline {
            thread::sleep(POLL);
        }
    }
    // After a reboot or in a new container the id may belong to an unrelated process, which
    // Postgres would mistake for a live server. Any real Postgres is left for it to judge.
    let is_postgres = |word: &String| {
        Path::new(word).ends_with("postgres") || Path::new(word).ends_with("postmaster")
    };
    let arguments = arguments(pid);
    if arguments.is_empty() || arguments.iter().any(is_postgres) {
        return Ok(());
    }
    let path = cluster.join(NAME);
    match fs::remove_file(&path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed.map_err(failed_to("remove", &path)),
    }
}

/// The words of a process's command line: none if it has ended or cannot be seen.
fn arguments(pid: Pid) -> Vec<String> {
    let line = if cfg!(target_os = "linux") {
        fs::read(format!("/proc/{pid}/cmdline"))
    } else {
        std::process::Command::new("ps")
            .args(["-ww", "-o", "command=", "-p", &pid.to_string()])
            .output()
            .map(|output| output.stdout)
    };
    String::from_utf8_lossy(&line.unwrap_or_default())
        .split(['\0', ' ', '\n'])
        .filter(|word| !word.is_empty())
        .map(String::from)
        .collect()
}
