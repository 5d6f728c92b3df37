//! Starts the server, restarts it after a crash, and shuts it down.

use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::process::Child;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{fs, thread};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::cluster::Cluster;
use super::error::{PostgresError, failed_to};
use super::folder::DataFolder;
use super::pid_file::{self, PidFile};
use super::{POLL, START_LIMIT};

/// Below the range that outgoing connections draw from, so none takes the port during a restart.
const PORTS: std::ops::Range<u16> = 20_000..32_000;
const START_ATTEMPTS: u32 = 10;
const WATCH_INTERVAL: Duration = Duration::from_millis(250);
const LONGEST_RESTART_PAUSE: Duration = Duration::from_secs(10);

pub(super) struct Supervisor {
    // Declared first, so that it has stopped before the cluster's lock is released.
    server: Server,
    cluster: Cluster,
    password: String,
    port: u16,
}

impl Supervisor {
    pub fn start(folder: DataFolder, binaries: Option<&Path>) -> Result<Self, PostgresError> {
        let (cluster, password) = Cluster::open(folder, binaries)?;
        // The last port comes first, so that workers which joined earlier can reconnect.
        let mut port = free_port(cluster.folder.last_port()?);
        let mut attempt = 1;
        let server = loop {
            match Server::start(&cluster, port) {
                Err(error) if attempt < START_ATTEMPTS && is_passing(&error) => {
                    thread::sleep(WATCH_INTERVAL);
                    port = free_port(Some(port));
                    attempt += 1;
                }
                started => break started?,
            }
        };
        cluster.folder.save_port(port)?;
        Ok(Self {
            server,
            cluster,
            password,
            port,
        })
    }

    pub fn url(&self) -> String {
        super::url(&self.password, self.port)
    }

    /// Keeps the server running until a stop is requested.
    pub fn watch(mut self, stop_requests: &Receiver<()>) {
        let mut pause = WATCH_INTERVAL;
        while stop_requests.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
            let Ok(Some(status)) = self.server.0.try_wait() else {
                continue;
            };
            tracing::warn!(%status, "Postgres stopped, and is being restarted");
            match Server::start(&self.cluster, self.port) {
                Ok(server) => (self.server, pause) = (server, WATCH_INTERVAL),
                Err(error) => {
                    tracing::error!(%error, "Postgres did not restart");
                    pause = (pause * 2).min(LONGEST_RESTART_PAUSE);
                }
            }
        }
    }
}

/// Another program took the port first, or a killed server's processes have yet to exit.
fn is_passing(error: &PostgresError) -> bool {
    let causes = ["could not bind", "is still in use", "already exists"];
    matches!(error, PostgresError::Failed { output, .. }
        if causes.iter().any(|cause| output.contains(cause)))
}

/// If loopback cannot be bound at all, Postgres is left to say why.
fn free_port(preferred: Option<u16>) -> u16 {
    let random = std::iter::repeat_with(|| rand::random_range(PORTS)).take(100);
    preferred
        .into_iter()
        .chain(random)
        .find(|&port| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok())
        .unwrap_or(PORTS.start)
}

struct Server(Child);

impl Server {
    /// Returns once connections are accepted.
    fn start(cluster: &Cluster, port: u16) -> Result<Self, PostgresError> {
        let (data, log_path) = (cluster.folder.cluster(), cluster.folder.log());
        let log = cluster.folder.open_log()?;
        let log_start = log.metadata().map_err(failed_to("read", &log_path))?.len();
        let mut command = cluster.server_command()?;
        let child = command
            .args(["-h", "127.0.0.1", "-p", &port.to_string()])
            // A socket's path is limited to about 100 bytes, which a data folder can exceed.
            .args(["-c", "unix_socket_directories="])
            .args(["-c", &pid_file::marker(&data)?])
            .stdout(log.try_clone().map_err(failed_to("open", &log_path))?)
            .stderr(log)
            .spawn();
        let mut server = Self(child.map_err(failed_to("run", command.get_program().as_ref()))?);

        let deadline = Instant::now() + START_LIMIT;
        let outcome = loop {
            if let Ok(Some(status)) = server.0.try_wait() {
                break status.to_string();
            }
            if PidFile::read(&data)
                .is_some_and(|file| file.pid == server.pid() && file.ready_port == Some(port))
            {
                return Ok(server);
            }
            if Instant::now() > deadline {
                break format!("not ready after {} s", START_LIMIT.as_secs());
            }
            thread::sleep(POLL);
        };
        let log = fs::read(&log_path).unwrap_or_default();
        let this_attempt = log.get(log_start as usize..).unwrap_or_default();
        Err(PostgresError::Failed {
            step: "starting Postgres",
            outcome,
            output: String::from_utf8_lossy(this_attempt).trim().into(),
        })
    }

    fn pid(&self) -> Pid {
        Pid::from_raw(self.0.id().cast_signed())
    }

    fn exits_within(&mut self, limit: Duration) -> bool {
        let deadline = Instant::now() + limit;
        while let Ok(None) = self.0.try_wait() {
            if Instant::now() >= deadline {
                return false;
            }
            thread::sleep(POLL);
        }
        true
    }
}

impl Drop for Server {
    /// A fast shutdown, then an immediate one, then a kill. None loses a committed transaction.
    fn drop(&mut self) {
        let mut patience = Duration::ZERO;
        for (signal, seconds) in [
            (Signal::SIGINT, 60),
            (Signal::SIGQUIT, 10),
            (Signal::SIGKILL, 5),
        ] {
            if self.exits_within(patience) {
                return;
            }
            kill(self.pid(), signal).ok();
            patience = Duration::from_secs(seconds);
        }
        self.exits_within(patience);
    }
}
