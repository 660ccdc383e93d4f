//! `/api/v1/peer/`: what another witness asks for to compare its view with this one.

use std::str::FromStr;
use std::sync::{Arc, Mutex, PoisonError};

use axum::extract::State;
use axum::http::Uri;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};

use super::app::Moment;
use super::params::{Params, wrong};
use super::{App, Failure};
use crate::object::{Hash, RsyncUri};
use crate::store::ScanId;
use crate::vantage::{Buckets, Digest};

/// The digest is made once for each scan, and only if someone asks.
#[derive(Default)]
struct Cache(Mutex<Option<(ScanId, Arc<Digest>)>>);

impl Cache {
    fn digest(&self, moment: &Moment) -> Result<Arc<Digest>, Failure> {
        let report = &moment.current()?.report;
        let mut cached = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        cached.take_if(|(scan, _)| *scan < report.summary.id);
        Ok(cached.get_or_insert_with(|| (report.summary.id, Digest::of(&report.snapshot).into())).1.clone())
    }
}

type Handler = fn(&Cache, &Moment, Params) -> Result<Response, Failure>;

pub fn routes() -> Router<App> {
    let cache = Arc::new(Cache::default());
    let answer = |handler: Handler| {
        let cache = cache.clone();
        get(move |State(app): State<App>, uri: Uri| async move {
            let params = Params::of(&uri)?;
            app.work(move |moment| handler(&cache, moment, params)).await
        })
    };
    Router::new()
        .route("/api/v1/peer/digest", answer(digest))
        .route("/api/v1/peer/manifests", answer(manifests))
        .route("/api/v1/peer/object", answer(object))
}

fn required<T: FromStr<Err: std::fmt::Display>>(params: &mut Params, name: &'static str) -> Result<T, Failure> {
    params.one(name, str::parse)?.ok_or_else(|| wrong(name, "is required"))
}

fn digest(cache: &Cache, moment: &Moment, params: Params) -> Result<Response, Failure> {
    params.finish()?;
    Ok(Json(cache.digest(moment)?.summary()).into_response())
}

fn manifests(cache: &Cache, moment: &Moment, mut params: Params) -> Result<Response, Failure> {
    let buckets: Buckets = required(&mut params, "buckets")?;
    params.finish()?;
    Ok(Json(cache.digest(moment)?.listing(&buckets)).into_response())
}

fn object(_: &Cache, moment: &Moment, mut params: Params) -> Result<Response, Failure> {
    let (uri, hash): (RsyncUri, Hash) = (required(&mut params, "uri")?, required(&mut params, "hash")?);
    params.finish()?;
    let bytes = moment.store()?.archived(&uri, hash)?;
    Ok(bytes.ok_or_else(|| Failure::NoRoute(format!("{uri} with that hash")))?.into_response())
}
