//! `varcast jobs` and `varcast keys`.

use clap::{Args, Subcommand};
use reqwest::Method;
use serde_json::{Value, json};

use super::http::Client;
use super::show::{list, percent, table, text};

#[derive(Args)]
pub struct JobsArgs {
    /// Wait for this job, and show it
    #[arg(conflicts_with_all = ["desk", "status"])]
    id: Option<String>,
    #[arg(long)]
    desk: Option<String>,
    #[arg(long, value_parser = ["queued", "running", "succeeded", "failed"])]
    status: Option<String>,
    /// How many of the newest to list
    #[arg(short = 'n', long, default_value_t = 20)]
    limit: u32,
}

pub async fn jobs(client: &Client, args: JobsArgs) -> anyhow::Result<()> {
    let answer = match &args.id {
        Some(id) => {
            client.follow(&json!({"job": id}), "Running").await?;
            client.get(&["jobs", id], &[]).await?
        }
        None => {
            client
                .get(
                    &["jobs"],
                    &[
                        ("desk", args.desk),
                        ("status", args.status),
                        ("limit", Some(args.limit.to_string())),
                    ],
                )
                .await?
        }
    };
    let row = |job: &Value| {
        [
            text(&job["id"]),
            text(&job["kind"]),
            text(&job["desk"]),
            text(&job["status"]),
            percent(&job["progress"]),
            minute(&job["created_at"]),
            text(&job["error"]["detail"]),
        ]
    };
    let jobs = if args.id.is_some() {
        std::slice::from_ref(&answer)
    } else {
        list(&answer["items"])
    };
    client.print(&answer, |_| {
        table(
            [
                "Job",
                "Kind",
                "Desk",
                "Status",
                ">Progress",
                "Queued (UTC)",
                "Error",
            ],
            jobs.iter().map(row),
        )
    });
    Ok(())
}

fn minute(instant: &Value) -> String {
    text(instant)
        .chars()
        .take("2024-01-31 14:30".len())
        .collect::<String>()
        .replace('T', " ")
}

#[derive(Args)]
pub struct KeysArgs {
    #[command(subcommand)]
    action: Option<KeyAction>,
}

#[derive(Subcommand)]
enum KeyAction {
    /// List the keys
    List,
    /// Make a key, and print it once
    Create {
        /// Who or what holds it
        name: String,
        #[arg(long, value_parser = ["admin", "risk", "feed", "desk", "viewer"])]
        role: String,
        /// For the role `desk`
        #[arg(long, value_delimiter = ',')]
        desks: Vec<String>,
    },
    /// Revoke a key by its id
    Revoke { id: String },
}

pub async fn keys(client: &Client, args: KeysArgs) -> anyhow::Result<()> {
    match args.action.unwrap_or(KeyAction::List) {
        KeyAction::List => {
            let row = |key: &Value| {
                let desks: Vec<_> = list(&key["desks"]).iter().map(text).collect();
                [
                    text(&key["id"]),
                    text(&key["name"]),
                    text(&key["role"]),
                    desks.join(", "),
                    minute(&key["revoked_at"]),
                ]
            };
            client.print(&client.get_all(&["keys"], &[]).await?, |keys| {
                table(
                    ["Id", "Name", "Role", "Desks", "Revoked (UTC)"],
                    list(&keys["items"]).iter().map(row),
                )
            });
        }
        KeyAction::Create { name, role, desks } => {
            let created = client
                .write(
                    Method::POST,
                    &["keys"],
                    &json!({"name": name, "role": role, "desks": desks}),
                )
                .await?;
            client.print(&created, |created| text(&created["key"]));
        }
        KeyAction::Revoke { id } => {
            client
                .send(client.request(Method::DELETE, &["keys", &id], &[]))
                .await?;
            client.print(&json!({"revoked": id}), |_| "Revoked.".into());
        }
    }
    Ok(())
}
