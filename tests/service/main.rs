//! `serve`, end to end: the built program against signed RPKIs on loopback.

#[path = "../support/mod.rs"]
pub mod support;

use support::*;

#[test]
fn the_standard_world_is_served_without_a_finding() {
    let (mut story, _) = Story::live(Via::Rrdp);
    let mut service = Service::start(story.serve_command(&[]));
    service.rescanned();
    service.stop();
    assert!(service.logged("scanned").contains(r#""open_findings":0"#), "{:#?}", service.log());
    assert_eq!(story.witness.vrps(&[]), story.vrps);
}
