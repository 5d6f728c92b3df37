//! Creates the cluster, or opens the one that is there.

use std::fs::{self, File};
use std::io::{Seek, Write};
use std::path::Path;
use std::process::Command;

use super::account::Account;
use super::binaries::Binaries;
use super::error::{PostgresError, failed_to};
use super::folder::DataFolder;
use super::{DATABASE, SUPERUSER, pid_file};

const STAGING_PREFIX: &str = "postgres.new-";

pub(super) struct Cluster {
    pub folder: DataFolder,
    account: Account,
    binaries: Binaries,
    _lock: File,
}

impl Cluster {
    /// Locks the folder and leaves it ready for a server. Also gives the superuser's password.
    pub fn open(
        folder: DataFolder,
        binaries: Option<&Path>,
    ) -> Result<(Self, String), PostgresError> {
        let lock = folder.lock()?;
        let path = folder.cluster();
        let major = path.exists().then(|| major_version(&path)).transpose()?;
        let account = Account::for_cluster(&path)?;
        let cluster = Self {
            binaries: Binaries::find(binaries, major, account)?,
            folder,
            account,
            _lock: lock,
        };
        pid_file::clear_previous_server(&path)?;
        cluster.remove_interrupted_attempts();
        let password = match (major, cluster.folder.password()?) {
            (None, _) => cluster.create()?,
            (Some(_), None) => cluster.reset_password()?,
            (Some(_), Some(password)) => password,
        };
        Ok((cluster, password))
    }

    pub fn server_command(&self) -> Result<Command, PostgresError> {
        self.command("postgres", &self.folder.cluster())
    }

    /// Builds under another name and renames, so that the cluster is either whole or absent.
    fn create(&self) -> Result<String, PostgresError> {
        let parent = self.folder.path();
        let staging = tempfile::Builder::new()
            .prefix(STAGING_PREFIX)
            .tempdir_in(parent)
            .map_err(failed_to("create a folder in", parent))?;
        File::open(staging.path())
            .and_then(|folder| self.account.take_ownership(&folder))
            .map_err(failed_to("change the owner of", staging.path()))?;

        let password = new_password();
        let mut initdb = self.command("initdb", staging.path())?;
        initdb.args([
            "--username",
            SUPERUSER,
            "--pwfile=/dev/stdin",
            "--auth=scram-sha-256",
        ]);
        initdb.args(["--encoding=UTF8", "--locale=C", "--data-checksums"]);
        self.run("creating the Postgres cluster", initdb, &password)?;
        // Stored in the cluster, not passed at each start, so that an operator can change them.
        let setup = format!(
            "create database {DATABASE}\n\
             alter system set max_connections = 200\n\
             alter system set timezone = 'UTC'"
        );
        self.run_sql("creating the database", staging.path(), &setup)?;

        self.folder.save_password(&password)?;
        let path = self.folder.cluster();
        fs::rename(staging.path(), &path).map_err(failed_to("create", &path))?;
        self.folder.sync()?;
        Ok(password)
    }

    fn reset_password(&self) -> Result<String, PostgresError> {
        tracing::warn!("the Postgres password file is missing, so a new password is being set");
        let password = new_password();
        let statement = format!("alter role {SUPERUSER} password '{password}'");
        self.run_sql("setting the password", &self.folder.cluster(), &statement)?;
        self.folder.save_password(&password)?;
        Ok(password)
    }

    /// What cannot be removed now does no harm, and is tried again at the next start.
    fn remove_interrupted_attempts(&self) {
        for entry in fs::read_dir(self.folder.path())
            .into_iter()
            .flatten()
            .flatten()
        {
            if entry
                .file_name()
                .to_string_lossy()
                .starts_with(STAGING_PREFIX)
            {
                fs::remove_dir_all(entry.path()).ok();
            }
        }
    }

    /// Runs one statement a line in single-user mode, which needs no port and no password.
    fn run_sql(&self, step: &'static str, path: &Path, sql: &str) -> Result<(), PostgresError> {
        let mut postgres = self.command("postgres", path)?;
        postgres.args(["--single", "-c", "exit_on_error=on"]);
        postgres.args(["-c", "log_min_error_statement=panic", "postgres"]);
        self.run(step, postgres, sql)
    }

    fn command(&self, program: &str, path: &Path) -> Result<Command, PostgresError> {
        self.account.command(&self.binaries.program(program), path)
    }

    /// The input is a nameless file, since a child of another user cannot reopen our pipe.
    fn run(
        &self,
        step: &'static str,
        mut command: Command,
        input: &str,
    ) -> Result<(), PostgresError> {
        let write_input = || {
            let mut file = tempfile::tempfile_in(self.folder.path())?;
            writeln!(file, "{input}")?;
            file.rewind()?;
            self.account.take_ownership(&file)?;
            Ok(file)
        };
        let stdin = write_input().map_err(failed_to("write in", self.folder.path()))?;
        let output = command.stdin(stdin).output();
        let output = output.map_err(failed_to("run", command.get_program().as_ref()))?;
        if output.status.success() {
            return Ok(());
        }
        Err(PostgresError::Failed {
            step,
            outcome: output.status.to_string(),
            output: String::from_utf8_lossy(&output.stderr).trim().into(),
        })
    }
}

fn major_version(cluster: &Path) -> Result<u32, PostgresError> {
    fs::read_dir(cluster).map_err(failed_to("read", cluster))?;
    fs::read_to_string(cluster.join("PG_VERSION"))
        .ok()
        .and_then(|text| text.trim().parse().ok())
        .ok_or_else(|| PostgresError::NotACluster(cluster.into()))
}

fn new_password() -> String {
    hex::encode(rand::random::<[u8; 24]>())
}
