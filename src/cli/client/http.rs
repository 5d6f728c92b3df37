//! Speaking to a server.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use reqwest::{Method, RequestBuilder, Response, Url};
use serde_json::Value;

use super::show::{clean, list, text};
use crate::cli::admin_key;
use crate::store::postgres::default_data_dir;

#[derive(Args)]
#[command(next_help_heading = "Server")]
pub struct Server {
    /// The server's address
    #[arg(
        long,
        global = true,
        env = "VARCAST_URL",
        default_value = "http://127.0.0.1:8080"
    )]
    url: Url,
    /// An API key. For a server on this machine, by default its admin key
    #[arg(long, global = true, env = "VARCAST_KEY", hide_env_values = true)]
    key: Option<String>,
    /// Where a server on this machine saved its admin key
    #[arg(long, global = true, env = "VARCAST_DATA_DIR")]
    data_dir: Option<PathBuf>,
    /// Print the server's answer as JSON
    #[arg(long, global = true)]
    pub json: bool,
}

/// A problem document.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    pub code: String,
    message: String,
}

pub struct Client {
    http: reqwest::Client,
    url: Url,
    key: String,
    pub json: bool,
}

impl Server {
    pub async fn connect(self) -> anyhow::Result<Client> {
        anyhow::ensure!(
            ["http", "https"].contains(&self.url.scheme()),
            "--url starts with http:// or https://"
        );
        let is_local = matches!(
            self.url.host_str(),
            Some("127.0.0.1" | "localhost" | "[::1]")
        );
        let builder = crate::http_client::builder().connect_timeout(Duration::from_secs(10));
        let http = if is_local {
            builder.no_proxy()
        } else {
            builder
        }
        .build()?;
        let folders = self.data_dir.map_or_else(
            || ["varcast", "varcast-demo"].map(default_data_dir),
            |dir| [dir.clone(), dir.join("demo")],
        );
        let saved = folders
            .iter()
            .filter_map(|folder| std::fs::read_to_string(admin_key::path_in(folder)).ok());
        // An admin key that was not asked for by name never leaves this machine.
        let local = std::env::var("VARCAST_ADMIN_KEY")
            .into_iter()
            .chain(saved)
            .filter(|_| is_local);
        let keys: Vec<String> = self.key.map_or_else(|| local.collect(), |key| vec![key]);
        let mut client = Client {
            http,
            url: self.url,
            key: String::new(),
            json: self.json,
        };
        let mut refusal = anyhow!("there is no API key; give one with --key or VARCAST_KEY");
        for key in keys {
            client.key = key.trim().to_owned();
            match client.get(&["me"], &[]).await {
                Ok(_) => return Ok(client),
                Err(error) if code_of(&error) == "unauthorized" => {
                    refusal = anyhow!("{error} Give another with --key or VARCAST_KEY.")
                }
                Err(error) => return Err(error),
            }
        }
        Err(refusal)
    }
}

pub fn code_of(error: &anyhow::Error) -> &str {
    error
        .downcast_ref::<Refusal>()
        .map_or("", |refusal| &refusal.code)
}

/// Query options; those that are `None` are left out.
pub type Options<'a> = &'a [(&'a str, Option<String>)];

impl Client {
    /// `path` is below `/v1`, and each of its parts is percent-encoded.
    pub fn request(&self, method: Method, path: &[&str], options: Options<'_>) -> RequestBuilder {
        let mut url = self.url.clone();
        if let Ok(mut parts) = url.path_segments_mut() {
            parts.pop_if_empty().push("v1").extend(path);
        }
        self.http
            .request(method, url)
            .query(options)
            .bearer_auth(&self.key)
    }

    pub async fn respond(&self, request: RequestBuilder) -> anyhow::Result<Response> {
        let unreachable = || {
            format!(
                "no answer from {}; start a server with `varcast serve`, or name one with --url",
                self.url
            )
        };
        let response = request
            .send()
            .await
            .map_err(reqwest::Error::without_url)
            .with_context(unreachable)?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        let problem: Value = response
            .json()
            .await
            .with_context(|| format!("{} answered {status}, and not as varcast does", self.url))?;
        let row = |row: &Value| {
            format!(
                "\n  line {}, {} {}: {}",
                row["line"],
                text(&row["column"]),
                row["text"],
                text(&row["reason"])
            )
        };
        let rows: String = list(&problem["errors"])
            .iter()
            .skip(1)
            .take(9)
            .map(row)
            .collect();
        Err(Refusal {
            code: text(&problem["code"]),
            message: text(&problem["detail"]) + &rows,
        }
        .into())
    }

    pub async fn send(&self, request: RequestBuilder) -> anyhow::Result<Value> {
        let body = self.respond(request).await?.bytes().await?;
        Ok(if body.is_empty() {
            Value::Null
        } else {
            serde_json::from_slice(&body)?
        })
    }

    pub async fn get(&self, path: &[&str], options: Options<'_>) -> anyhow::Result<Value> {
        self.send(self.request(Method::GET, path, options)).await
    }

    pub async fn write(
        &self,
        method: Method,
        path: &[&str],
        body: &Value,
    ) -> anyhow::Result<Value> {
        self.send(self.request(method, path, &[]).json(body)).await
    }

    /// A list with the items of every page.
    pub async fn get_all(&self, path: &[&str], options: Options<'_>) -> anyhow::Result<Value> {
        let mut all = self.get(path, options).await?;
        while let Some(cursor) = all["next"].as_str() {
            let mut page = self
                .get(
                    path,
                    &[options, &[("cursor", Some(cursor.to_owned()))]].concat(),
                )
                .await?;
            page["items"] = [list(&all["items"]), list(&page["items"])].concat().into();
            all = page;
        }
        Ok(all)
    }

    /// Shows the progress of the job that `accepted` names, and returns its result.
    pub async fn follow(&self, accepted: &Value, doing: &str) -> anyhow::Result<Value> {
        let bar = ProgressBar::new(100).with_style(ProgressStyle::with_template(
            "{bar:30} {percent:>3}%  {msg}",
        )?);
        loop {
            let mut job = self.get(&["jobs", &text(&accepted["job"])], &[]).await?;
            bar.set_position((100.0 * job["progress"].as_f64().unwrap_or(0.0)) as u64);
            match job["status"].as_str() {
                Some("queued") => bar.set_message("Waiting for a worker"),
                Some("running") => bar.set_message(clean(doing)),
                status => {
                    bar.finish_and_clear();
                    if status != Some("succeeded") {
                        bail!("{}", text(&job["error"]["detail"]));
                    }
                    return Ok(job["result"].take());
                }
            }
            tokio::time::sleep(Duration::from_millis(200)).await;
        }
    }

    /// Prints the answer as JSON if that was asked for, and otherwise for people, with its warnings.
    pub fn print(&self, answer: &Value, for_people: impl FnOnce(&Value) -> String) {
        super::show::print(self.json, answer, for_people);
    }
}
