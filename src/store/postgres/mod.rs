//! A private Postgres in the data folder, for when there is no `DATABASE_URL`.

mod account;
mod binaries;
mod cluster;
mod download;
mod error;
mod folder;
mod pid_file;
mod supervisor;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

pub use error::PostgresError;
pub use folder::default_data_dir;

use folder::DataFolder;
use pid_file::PidFile;
use supervisor::Supervisor;

const SUPERUSER: &str = "varcast";
const DATABASE: &str = "varcast";
const POLL: Duration = Duration::from_millis(20);
/// Long enough to replay a large write-ahead log after a power cut.
const START_LIMIT: Duration = Duration::from_secs(600);

/// A running server. It is restarted if it crashes, and shut down when this is dropped.
pub struct ManagedPostgres {
    url: String,
    stop: mpsc::Sender<()>,
    supervisor: Option<JoinHandle<()>>,
}

impl ManagedPostgres {
    /// Blocks until the server accepts connections, creating the folder and the cluster if needed.
    /// `binaries` is a folder that holds `postgres` and `initdb`; without it they are searched for.
    pub fn start(data_dir: &Path, binaries: Option<&Path>) -> Result<Self, PostgresError> {
        let folder = DataFolder::at(data_dir)?;
        let binaries = binaries.map(PathBuf::from);
        let (report, started) = mpsc::channel();
        let (stop, stop_requests) = mpsc::channel();
        // Linux sends the parent-death signal when the spawning thread ends, so the server needs
        // a thread that lasts as long as it does.
        let supervisor = thread::Builder::new()
            .name("postgres".into())
            .spawn(
                move || match Supervisor::start(folder, binaries.as_deref()) {
                    Ok(supervisor) => {
                        report.send(Ok(supervisor.url())).ok();
                        supervisor.watch(&stop_requests);
                    }
                    Err(error) => drop(report.send(Err(error))),
                },
            )
            .map_err(error::failed_to("start a thread for", data_dir))?;
        let url = started
            .recv()
            .map_err(|_| PostgresError::SupervisorLost)??;
        Ok(Self {
            url,
            stop,
            supervisor: Some(supervisor),
        })
    }

    /// The superuser's URL, password included.
    pub fn url(&self) -> String {
        self.url.clone()
    }

    /// Disconnects clients, writes a checkpoint and waits for the server to exit.
    pub fn stop(self) {
        drop(self);
    }

    /// The URL of the server that another process runs in `data_dir`. Blocks while that server
    /// is still starting.
    pub fn url_of_running(data_dir: &Path) -> Result<String, PostgresError> {
        let folder = DataFolder::at(data_dir)?;
        let deadline = Instant::now() + START_LIMIT;
        while folder.is_locked()? && Instant::now() < deadline {
            if let Some(port) = PidFile::read(&folder.cluster()).and_then(|file| file.ready_port)
                && let Some(password) = folder.password()?
            {
                return Ok(url(&password, port));
            }
            thread::sleep(POLL);
        }
        Err(PostgresError::NotRunning(folder.path().into()))
    }
}

impl Drop for ManagedPostgres {
    fn drop(&mut self) {
        self.stop.send(()).ok();
        if let Some(supervisor) = self.supervisor.take() {
            supervisor.join().ok();
        }
    }
}

fn url(password: &str, port: u16) -> String {
    format!("postgres://{SUPERUSER}:{password}@127.0.0.1:{port}/{DATABASE}?sslmode=disable")
}
