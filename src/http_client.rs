//! Where every outgoing HTTP client starts.

pub fn builder() -> reqwest::ClientBuilder {
    #[allow(deprecated, reason = "ring is the provider that sqlx links already")]
    let provider = rustls::crypto::ring::default_provider();
    // An error here means that a provider is installed already.
    provider.install_default().ok();
    reqwest::Client::builder()
}
