//! What an RRDP server can answer.

use std::time::Duration;

use crate::*;

const SMALL: &str = "[limits]\nnotification-size = 1_000_000\nrepository-size = 1_000_000";
const IMPATIENT: &str = "[limits]\nstall-time = '4s'";

fn answer(siege: &Siege, path: &str, reply: impl FnOnce(String) -> Reply) {
    let server = siege.story.rrdp();
    server.reply(path, reply(String::from_utf8(server.body(path).unwrap().to_vec()).unwrap()));
}

/// `reply` is given the honest text.
fn notification(siege: &mut Siege, config: &str, reply: impl FnOnce(String) -> Reply) {
    siege.configure(config);
    answer(siege, &siege.story.rrdp().notification_path(ROGUE), reply);
}

fn snapshot(siege: &mut Siege, config: &str, reply: impl FnOnce(String) -> Reply) {
    siege.configure(config);
    siege.story.rrdp().reset_session(ROGUE);
    answer(siege, &siege.story.rrdp().snapshot_path(ROGUE), reply);
}

/// An altered snapshot, whose hash the notification file has right.
fn vouched_snapshot(siege: &mut Siege, alter: fn(&str) -> String) {
    let mut hashes = Vec::new();
    snapshot(siege, "", |honest| {
        let altered = alter(&honest);
        hashes.extend([&honest, &altered].map(|text| hex::encode(sha256(text.as_bytes()))));
        Reply::ok(altered)
    });
    answer(siege, &siege.story.rrdp().notification_path(ROGUE), |it| Reply::ok(it.replace(&hashes[0], &hashes[1])));
}

fn entities(honest: &str) -> String {
    let level = |at| format!("<!ENTITY e{} \"{}\">", at + 1, format!("&e{at};").repeat(10));
    let levels = String::from_iter((0..12).map(level));
    format!("<!DOCTYPE x [<!ENTITY e0 \"ha\">{levels}]>{}", honest.replacen("</", "&e12;</", 1))
}

fn redirect(to: &str) -> Reply {
    Reply::status(302).header("Location", to)
}

fn bomb(_: String) -> Reply {
    Reply::ok(vec![b' '; 4_000_000]).gzipped()
}

fn endless(honest: String) -> Reply {
    Reply::ok(honest).delivered(Delivery::Endless(vec![b' '; 4096]))
}

fn drip(honest: String) -> Reply {
    Reply::ok(honest).delivered(Delivery::Drip(Duration::from_millis(200)))
}

attacks! {
    a_gzip_bomb_as_notification: Rrdp, "larger than the limit", |s| notification(s, SMALL, bomb);
    a_gzip_bomb_as_snapshot: Rrdp, "larger than the limit", |s| snapshot(s, SMALL, bomb);
    an_endless_notification: Rrdp, "larger than the limit", |s| notification(s, SMALL, endless);
    an_endless_snapshot: Rrdp, "larger than the limit", |s| snapshot(s, SMALL, endless);
    an_endless_delta_list: Rrdp, "larger than the limit", |s| notification(s, SMALL, |honest| {
        let delta = honest.lines().find(|line| line.starts_with("<snapshot")).unwrap();
        let delta = delta.replace("<snapshot", "<delta serial=\"1\"");
        Reply::ok(honest.replace("</notification>", "")).delivered(Delivery::Endless(delta.into()))
    });
    a_drip_fed_notification: Rrdp, "next to nothing", |s| notification(s, IMPATIENT, drip);
    a_drip_fed_snapshot: Rrdp, "time limit", |s| snapshot(s, "[limits]\nrepository-time = '4s'", drip);
    silence: Rrdp, "next to nothing", |s| notification(s, IMPATIENT, |it| Reply::ok(it).delivered(Delivery::Stall));
    a_hang_up: Rrdp, "broke off", |s| notification(s, "", |it| Reply::ok(it).delivered(Delivery::HangUp));
    no_content: Rrdp, "HTTP 204", |s| notification(s, "", |_| Reply::status(204));
    a_server_error: Rrdp, "HTTP 500", |s| snapshot(s, "", |_| Reply::status(500));
    an_error_page: Rrdp, "cannot be fetched", |s| notification(s, "", |_| Reply::ok("<html>\x1b[2JSorry</html>"));
    a_truncated_body: Rrdp, "broke off", |s| snapshot(s, "", |it| Reply::ok(it).delivered(Delivery::Truncated(900)));
    a_wrong_hash: Rrdp, "its hash is", |s| snapshot(s, "", |it| Reply::ok(it + "\n"));
    a_redirect_loop: Rrdp, "redirects", |s| {
        let path = s.story.rrdp().notification_path(ROGUE);
        notification(s, "", |_| redirect(&path));
    };
    a_redirect_to_another_origin: Rrdp, "same origin", |s| {
        let url = s.story.rrdp().url("/elsewhere").replace("localhost", "127.0.0.1");
        notification(s, "", |_| redirect(&url));
    };
    a_snapshot_of_another_origin: Rrdp, "same origin", |s| {
        notification(s, "", |it| Reply::ok(it.replace("localhost", "127.0.0.1")));
    };
    entities_in_a_notification: Rrdp, "DOCTYPE", |s| notification(s, "", |it| Reply::ok(entities(&it)));
    entities_in_a_snapshot: Rrdp, "DOCTYPE", |s| vouched_snapshot(s, entities);
    bad_base64: Rrdp, "ase64", |s| vouched_snapshot(s, |it| it.replacen("</publish>", "!*</publish>", 1));
    deeply_nested_xml: Rrdp, "cannot be fetched", |s| {
        vouched_snapshot(s, |it| it.replacen("</publish>", &"<publish>".repeat(100_000), 1));
    };
    too_many_files: Rrdp, "limit of 50 files", |s| {
        s.configure("[limits]\nrepository-files = 50");
        (0..60).for_each(|at| drop(s.story.world.list_bytes(s.rogue, &format!("{at}.roa"), "junk")));
        s.publish();
    };
}
