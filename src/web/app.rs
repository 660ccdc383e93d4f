//! What every handler is given, and the threads on which it may block.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;

use super::{Failure, Site, health};
use crate::scan::{Current, Status};
use crate::store::Store;
use crate::time::Time;

const WORKERS: usize = 4;
const LONGEST_QUEUE: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub struct App {
    site: Site,
    workers: Pool,
    /// Apart, so that no crowd of readers can make the monitor look dead.
    scraper: Pool,
}

/// The service as one request sees it, however many scans end meanwhile.
pub struct Moment {
    pub status: Status,
    pub now: Time,
}

impl Moment {
    pub fn current(&self) -> Result<&Current, Failure> {
        self.status.current.as_deref().ok_or_else(|| self.no_data())
    }

    pub fn no_data(&self) -> Failure {
        Failure::NoData(health::why_no_data(&self.status))
    }

    /// A connection of the request's own. Blocks.
    pub fn store(&self) -> Result<Store, Failure> {
        Ok(Store::open(&self.status.state)?)
    }
}

impl App {
    pub fn new(site: Site) -> App {
        App { site, workers: Pool::new(WORKERS), scraper: Pool::new(1) }
    }

    pub fn moment(&self) -> Moment {
        Moment { status: self.site.board.read(), now: (self.site.now)() }
    }

    /// For all that reads the store, walks a large list or renders a long answer.
    pub async fn work<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Moment) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        let app = self.clone();
        self.workers.run(move || job(&app.moment())).await
    }

    pub async fn metrics(&self) -> Result<String, Failure> {
        let render = self.site.metrics.clone();
        self.scraper.run(move || Ok(render()?)).await
    }
}

#[derive(Clone)]
struct Pool(Arc<Semaphore>);

impl Pool {
    fn new(threads: usize) -> Pool {
        Pool(Arc::new(Semaphore::new(threads)))
    }

    async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        let Ok(Ok(turn)) = tokio::time::timeout(LONGEST_QUEUE, self.0.clone().acquire_owned()).await else {
            return Err(Failure::Busy);
        };
        // The turn ends with the job, not with the request: a client that hangs up frees no thread.
        let job = move || {
            let _turn = turn;
            job()
        };
        tokio::task::spawn_blocking(job).await.unwrap_or(Err(Failure::Panic))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn an_abandoned_job_keeps_its_turn_and_a_panic_frees_it() {
        let pool = Pool::new(1);
        let (release, released) = std::sync::mpsc::channel::<()>();
        let request = pool.run(move || -> Result<(), Failure> { panic!("{:?}", released.recv()) });
        assert!(tokio::time::timeout(Duration::from_millis(1), request).await.is_err());
        assert_eq!(pool.0.available_permits(), 0);
        drop(release);
        assert_eq!(pool.run(|| Ok(7)).await.unwrap(), 7);
    }
}
