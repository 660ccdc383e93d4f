//! The history in a second fixture: RRDP sessions, webhooks, and the findings that take a long or a wide view.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use crate::*;

/// What the RRDP server last served, in hex by path.
pub const PAGES: &str = "pages.json";

/// Certificates name the port, so it is fixed. It is below those that systems hand out.
const PORT: u16 = 28182;

/// Waits for another run of this test to give up the port.
fn rrdp_server() -> RrdpServer {
    let attempt = |_| RrdpServer::start_on(PORT).inspect_err(|_| sleep(Duration::from_secs(1))).ok();
    (0..120).find_map(attempt).unwrap_or_else(|| panic!("port {PORT} is taken"))
}

fn configure(home: &Path, hook: &WebhookCatcher) {
    let webhook = format!("[[notify.webhook]]\nname = 'pager'\nurl = '{}'\n", hook.url("/"));
    fs::write(home.join("config.toml"), format!("max-depth = 3\n{webhook}")).unwrap();
}

pub fn play() -> fixture::Played {
    let (mut s, cast) = Story::cast_in(Story::served_by(Via::Rrdp, Some(rrdp_server())));
    let Cast { acme, branch, faraway, .. } = cast;
    let (smtp, hook) = (SmtpCatcher::start().unwrap(), WebhookCatcher::start().unwrap());
    let home = s.witness.home().to_owned();
    configure(&home, &hook);
    s.flags = vec!["--config".into(), home.join("config.toml").display().to_string()];
    let mut times = Vec::new();
    let mut scan = |s: &mut Story| {
        times.push(rfc3339(s.world.now + 5 * MINUTE));
        let flags = [s.stage(), mailing(&smtp)].concat();
        s.witness.scan(&flags)
    };

    // A conflict and a limit, which the webhook hears of.
    s.world[faraway].resources += " 10.1.64.0/24";
    s.world.certify(faraway);
    s.world.child(branch, "twig", "10.1.128.0/24");
    let large =
        [64501, 64502].map(|asn| s.world.issue(acme, Spec::roa((0..100).map(|n| format!("10.1.{n}.0/24 AS{asn}")))));
    large.iter().for_each(|roa| s.declare(&roa.vrps));
    for _ in 0..9 {
        s.wait(HOUR);
        scan(&mut s);
    }
    for _ in 0..3 {
        s.rrdp().reset_session("other");
        scan(&mut s);
    }
    assert!(!hook.take().is_empty());

    // A surge, which arrives as a delta, and news of which has to wait.
    large.iter().for_each(|roa| s.world.withdraw(roa));
    s.world.publish(acme);
    smtp.answer("MAIL", "451 later");
    hook.answer(Reply::status(503));
    let report = scan(&mut s);
    for (kind, object) in [("conflict", "ca"), ("limit", "ca"), ("anomaly", "ca"), ("anomaly", "repository")] {
        assert!(report.has(kind, object), "no {kind} of {object} in{report}");
    }

    let next_scan = s.stage();
    let paths = ["rir", "other", "acme"].map(|host| s.rrdp().notification_path(host));
    let paths = paths.into_iter().chain(["rir", "other"].map(|name| format!("/{name}/{name}.cer")));
    let pages = BTreeMap::from_iter(paths.map(|path| (path.clone(), hex::encode(s.rrdp().body(&path).unwrap()))));
    fs::write(home.join(PAGES), serde_json::to_vec(&pages).unwrap()).unwrap();
    (s, times, next_scan)
}

/// What the next scan of this fixture talks to. No snapshot or delta is served, so only the stored sessions will do.
pub struct Servers {
    rrdp: RrdpServer,
    hook: WebhookCatcher,
    paths: BTreeSet<String>,
}

impl Servers {
    /// `None` for a fixture that needs none.
    pub fn restore(home: &Path) -> Option<Servers> {
        let pages: BTreeMap<String, String> = serde_json::from_slice(&fs::read(home.join(PAGES)).ok()?).unwrap();
        let (rrdp, hook) = (rrdp_server(), WebhookCatcher::start().unwrap());
        pages.iter().for_each(|(path, body)| rrdp.reply(path, Reply::ok(hex::decode(body).unwrap())));
        fs::write(home.join("root.pem"), rrdp.root_pem()).unwrap();
        configure(home, &hook);
        Some(Servers { rrdp, hook, paths: pages.into_keys().collect() })
    }

    pub fn check(self) {
        assert_eq!(BTreeSet::from_iter(self.rrdp.take_requests().into_iter().map(|it| it.path)), self.paths);
        let [post] = &self.hook.take()[..] else { panic!("only the post that was waiting should go out") };
        assert!(post.json["events"].as_array().unwrap().iter().any(|it| it["finding"]["kind"] == "revocation"));
    }
}
