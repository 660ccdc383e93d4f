//! The routes of Routinator's HTTP service that scripts use, in its shapes. They answer from what routers are served.

mod table;
mod validity;

use std::sync::Arc;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::routing::get;

use super::app::Moment;
use super::{App, Failure};
use crate::resources::Payloads;
use crate::time::Time;

/// About 20,000 routes.
const LONGEST_BATCH: usize = 1_000_000;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/api/v1/validity/{*route}", get(validity::by_path))
        .route("/validity", get(validity::by_query).post(validity::batch).layer(DefaultBodyLimit::max(LONGEST_BATCH)))
        .route("/json", get(table::json))
        .route("/csv", get(table::csv))
}

/// With the time of its scan, so that a monitor that has stopped scanning looks as stale as it is.
fn served(moment: &Moment) -> Result<(Arc<Payloads>, Time), Failure> {
    let current = moment.current()?;
    Ok((current.served.clone().ok_or_else(|| moment.no_data())?, current.report.summary.time))
}
