use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Read};
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use sqlx::{Connection, PgConnection};
use tempfile::TempDir;

use super::*;

const CHILD_FOLDER: &str = "VARCAST_TEST_CHILD_FOLDER";

fn private_folder() -> TempDir {
    let private = Permissions::from_mode(0o700);
    tempfile::Builder::new()
        .permissions(private)
        .tempdir()
        .unwrap()
}

fn query(url: &str, sql: &'static str) -> sqlx::Result<Option<String>> {
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let mut connection = PgConnection::connect(url).await?;
        sqlx::query_scalar(sql)
            .fetch_optional(&mut connection)
            .await
    })
}

fn store_note(url: &str) {
    query(url, "create table note as select 'Zürich' as text").unwrap();
}

fn has_note(url: &str) -> bool {
    query(url, "select text from note").is_ok_and(|note| note.as_deref() == Some("Zürich"))
}

fn server_pid(data_dir: &Path) -> Option<Pid> {
    PidFile::read(&data_dir.join("postgres")).map(|file| file.pid)
}

fn refusal(data_dir: &Path, binaries: Option<&Path>) -> String {
    ManagedPostgres::start(data_dir, binaries)
        .err()
        .unwrap()
        .to_string()
}

#[track_caller]
fn eventually(condition: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline, "the condition never held");
        thread::sleep(POLL);
    }
}

#[test]
fn serves_from_an_awkward_path_and_keeps_its_data() {
    let parent = private_folder();
    let data_dir = parent
        .path()
        .join("Bob's \"risk\" données ".repeat(8))
        .join("data");
    let interrupted = data_dir.join("postgres.new-abc123");
    fs::create_dir_all(interrupted.join("base")).unwrap();

    // The server must outlive the thread and the runtime that asked for it.
    let server = thread::scope(|scope| {
        let start = async { ManagedPostgres::start(&data_dir, None).unwrap() };
        let starter = scope.spawn(|| tokio::runtime::Runtime::new().unwrap().block_on(start));
        starter.join().unwrap()
    });
    let url = server.url();
    for (setting, expected) in [
        ("show fsync", "on"),
        ("show server_encoding", "UTF8"),
        ("show listen_addresses", "127.0.0.1"),
        (
            "select datcollate::text from pg_database where datname = 'varcast'",
            "C",
        ),
    ] {
        assert_eq!(query(&url, setting).unwrap().unwrap(), expected);
    }
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    assert_eq!(mode(parent.path()), 0o700);
    assert_eq!(mode(&data_dir.join("postgres.password")), 0o600);
    assert!(!interrupted.exists());
    assert!(refusal(&data_dir, None).contains("another varcast is using"));
    assert_eq!(ManagedPostgres::url_of_running(&data_dir).unwrap(), url);
    store_note(&url);

    server.stop();
    assert_eq!(server_pid(&data_dir), None);
    let joined = ManagedPostgres::url_of_running(&data_dir);
    assert!(matches!(joined, Err(PostgresError::NotRunning(_))));

    // A restored folder: no password file, and a process id that now means something else.
    fs::remove_file(data_dir.join("postgres.password")).unwrap();
    let mut bystander = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
    fs::write(
        data_dir.join("postgres/postmaster.pid"),
        format!("{}\n", bystander.id()),
    )
    .unwrap();
    let server = ManagedPostgres::start(&data_dir, None).unwrap();
    assert!(has_note(&server.url()));
    let old_password = query(&url, "show fsync").unwrap_err().to_string();
    assert!(
        old_password.contains("password authentication failed"),
        "{old_password}"
    );
    assert!(bystander.wait().unwrap().success());

    server.stop();
    fs::write(data_dir.join("postgres/PG_VERSION"), "11\n").unwrap();
    assert!(refusal(&data_dir, None).contains("apt install postgresql-11"));
}

#[test]
fn a_crashed_server_comes_back_at_the_same_url() {
    let folder = private_folder();
    let server = ManagedPostgres::start(folder.path(), None).unwrap();
    store_note(&server.url());
    let crashed = server_pid(folder.path()).unwrap();
    kill(crashed, Signal::SIGKILL).unwrap();
    eventually(|| server_pid(folder.path()).is_some_and(|pid| pid != crashed));
    eventually(|| has_note(&server.url()));
}

/// Runs itself again as the parent that is killed.
#[test]
fn a_killed_parent_leaves_no_server_behind() {
    if let Some(data_dir) = std::env::var_os(CHILD_FOLDER) {
        let server = ManagedPostgres::start(data_dir.as_ref(), None).unwrap();
        store_note(&server.url());
        println!("serving");
        std::io::stdin().read_to_end(&mut Vec::new()).unwrap();
        return;
    }
    let folder = private_folder();
    let data_dir = folder.path().join("relative/data");
    let mut parent = Command::new(std::env::current_exe().unwrap())
        .args(["a_killed_parent_leaves_no_server_behind", "--nocapture"])
        .env(CHILD_FOLDER, "relative/data")
        .current_dir(folder.path())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(parent.stdout.take().unwrap()).lines();
    let served = lines.any(|line| line.unwrap().ends_with("serving"));
    let url = ManagedPostgres::url_of_running(&data_dir);
    parent.kill().unwrap();
    parent.wait().unwrap();
    assert!(served);

    // Elsewhere, the next start stops the orphan.
    if cfg!(target_os = "linux") {
        eventually(|| server_pid(&data_dir).is_none());
    }
    let server = ManagedPostgres::start(&data_dir, None).unwrap();
    assert_eq!(server.url(), url.unwrap());
    assert!(has_note(&server.url()));
}

#[test]
fn unusable_folders_are_named_and_left_alone() {
    let folder = private_folder();
    let message = refusal(folder.path(), Some(folder.path()));
    assert!(message.contains("does not hold both"), "{message}");

    let stray = folder.path().join("postgres/notes.txt");
    fs::create_dir(folder.path().join("postgres")).unwrap();
    fs::write(&stray, "mine").unwrap();
    assert!(refusal(folder.path(), None).contains("is not a Postgres cluster"));
    assert!(refusal(&stray, None).contains("cannot create the data folder"));
    assert_eq!(fs::read_to_string(&stray).unwrap(), "mine");
}
