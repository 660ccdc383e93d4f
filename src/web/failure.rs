//! Why a request gets no answer.

use axum::Json;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::store::StoreError;
use crate::time::Time;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{name}: {cause}")]
    Parameter { name: &'static str, cause: String },
    #[error("there is no parameter {name:?}; this route takes {}", if known.is_empty() { "none".into() } else { known.join(", ") })]
    UnknownParameter { name: String, known: Vec<&'static str> },
    #[error("there is nothing at {0}")]
    NoRoute(String),
    #[error("there is no finding {0:?}")]
    NoFinding(String),
    #[error("no scan was made at or before {0}")]
    NoScanAt(Time),
    #[error("{0} is not allowed: everything here is read-only")]
    Method(Method),
    #[error("there is no data: {0}")]
    NoData(String),
    #[error("too many requests are waiting; try again shortly")]
    Busy,
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the request failed inside the program; see its log")]
    Panic,
}

impl Failure {
    pub fn status(&self) -> StatusCode {
        match self {
            Failure::Parameter { .. } | Failure::UnknownParameter { .. } => StatusCode::BAD_REQUEST,
            Failure::NoRoute(_) | Failure::NoFinding(_) | Failure::NoScanAt(_) => StatusCode::NOT_FOUND,
            Failure::Method(_) => StatusCode::METHOD_NOT_ALLOWED,
            Failure::NoData(_) | Failure::Busy => StatusCode::SERVICE_UNAVAILABLE,
            Failure::Store(_) | Failure::Panic => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        (self.status(), Json(json!({ "error": self.to_string() }))).into_response()
    }
}
