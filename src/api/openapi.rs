//! The parts of the OpenAPI document that are the same for every route.

use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{
    Content, OpenApi as Document, Ref, RefOr, Response, ResponseBuilder, Schema,
};
use utoipa::{OpenApi, PartialSchema};

use super::problem::Problem;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "varcast",
        description = "Value-at-Risk from daily and intraday prices. VaR and ES are positive for \
            a loss; returns and variances are decimals. A forecast's `date` is the trading day \
            that it is for, and `as_of` the last day of data that it used. Codes and enums may \
            gain values."
    ),
    components(schemas(Problem))
)]
struct Base;

pub fn base() -> Document {
    Base::openapi()
}

/// Adds the key, the problem documents, CSV and conditional requests to every operation.
pub fn complete(mut document: Document) -> Document {
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    let components = document.components.get_or_insert_default();
    components.add_security_scheme("key", bearer);
    // Answers add fields to a limit, which a closed schema would forbid.
    if let Some(RefOr::T(Schema::Object(limit))) = components.schemas.get_mut("Limit") {
        limit.additional_properties = None;
    }
    for (path, item) in &mut document.paths.paths {
        if let Some(get) = &mut item.get {
            let is_series = serde_json::to_value(&get.parameters).is_ok_and(|all| {
                all.as_array()
                    .into_iter()
                    .flatten()
                    .any(|option| option["name"] == "format")
            });
            if let Some(RefOr::T(found)) =
                get.responses.responses.get_mut("200").filter(|_| is_series)
            {
                found.content.insert(
                    "text/csv".into(),
                    Content::new(Some(String::schema())).into(),
                );
            }
            let unchanged = Response::new("Unchanged since the ETag in If-None-Match");
            get.responses
                .responses
                .insert("304".into(), unchanged.into());
        }
        let operations = [
            &mut item.get,
            &mut item.put,
            &mut item.post,
            &mut item.delete,
        ];
        for operation in operations.into_iter().flatten() {
            if path.starts_with("/v1/") {
                operation.security = Some(vec![SecurityRequirement::new("key", [""; 0])]);
            }
            for (statuses, meaning) in [("4XX", "Refused"), ("5XX", "The server failed")] {
                let content = Content::new(Some(Ref::from_schema_name("Problem")));
                let response = ResponseBuilder::new()
                    .description(meaning)
                    .content("application/problem+json", content);
                let responses = &mut operation.responses.responses;
                responses.insert(statuses.into(), response.build().into());
            }
        }
    }
    document
}
