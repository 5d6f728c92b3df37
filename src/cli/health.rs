use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use anyhow::{Context, ensure};
use clap::Args;

use super::serve::ListenArgs;

#[derive(Args)]
pub struct HealthArgs {
    #[command(flatten)]
    address: ListenArgs,
}

pub async fn check(args: HealthArgs) -> anyhow::Result<()> {
    let url = format!("{}/readyz", local_url(args.address.listen));
    let client = crate::http_client::builder()
        .no_proxy()
        .timeout(Duration::from_secs(15))
        .build()?;
    let response = client
        .get(&url)
        .send()
        .await
        .with_context(|| format!("no server answers at {url}"))?;
    let status = response.status();
    ensure!(
        status.is_success(),
        "{url} answered {status}: {}",
        response.text().await?
    );
    println!("ready");
    Ok(())
}

/// Where a server that listens on `address` is reached from its own machine.
pub fn local_url(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    format!("http://{address}")
}
