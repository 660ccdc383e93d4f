//! The standard world with one more CA, which has a repository of its own and turns hostile after the first scan.

use std::path::PathBuf;

use crate::*;

pub const ROGUE: &str = "rogue";
pub const HELD: &str = "10.3.0.0/16";

pub struct Siege {
    pub story: Story,
    pub cast: Cast,
    pub rogue: CaId,
    pub roa: Issued,
    flags: Option<Vec<String>>,
}

impl Siege {
    pub fn new(via: Via) -> Siege {
        let (mut story, cast) = Story::unscanned(via);
        let rogue = story.world.child_on(ROGUE, cast.nir, ROGUE, HELD);
        let roa = story.world.issue(rogue, Spec::roa([format!("{HELD} AS64510")]));
        story.world.publish_all();
        let flags = story.stage();
        assert_eq!(story.witness.scan(&flags).vrps, &story.vrps | &set(&roa.vrps));
        Siege { story, cast, rogue, roa, flags: None }
    }

    #[track_caller]
    pub fn withstands(via: Via, words: &str, attack: fn(&mut Siege)) {
        let mut siege = Siege::new(via);
        attack(&mut siege);
        let opened = siege.scan();
        let listing = Report { findings: opened.clone(), ..Report::default() };
        let is_rogues = |it: &Finding| it.uri.contains(ROGUE) || it.uri == siege.story.world[siege.rogue].uri;
        assert!(opened.iter().all(|it| is_rogues(it) && it.holders.is_empty()), "others are touched:{listing}");
        assert!(opened.iter().any(|it| it.summary.contains(words)), "no finding says {words:?}:{listing}");
    }

    /// Gives the findings that opened, once the scan has ended well and left everybody else's VRPs as they were.
    #[track_caller]
    pub fn scan(&mut self) -> Vec<Finding> {
        let flags = self.stage();
        let witness = &self.story.witness;
        let mut command = witness.command(&["scan"]);
        command.args(flags);
        // A service is waited for only so long.
        let mut scan = Service::spawn(command);
        assert!(scan.exit_status().success(), "{:?}", scan.log());
        assert!(!scan.log().iter().any(|line| line.contains("panicked")), "{:?}", scan.log());
        assert_eq!(&witness.vrps(&[]) - &set(&self.roa.vrps), self.story.vrps);
        let text = witness.run(&["findings", "--all"]) + &witness.run(&["objects"]);
        assert!(!text.contains(|it: char| it.is_control() && it != '\n'), "{text:?}");
        let all = witness.json::<serde_json::Value>(&["findings", "--all"])["findings"].take();
        serde_json::from_value::<Vec<Finding>>(all).unwrap().into_iter().filter(|it| it.state == "opened").collect()
    }

    /// Serves the world as it is. From here on, only what is done behind the servers' backs has an effect.
    pub fn stage(&mut self) -> Vec<String> {
        self.flags.get_or_insert_with(|| self.story.stage()).clone()
    }

    pub fn configure(&mut self, text: &str) {
        let path = self.story.witness.home().join("config.toml");
        fs::write(&path, text).unwrap();
        self.story.flags.extend(["--config".into(), path.display().to_string()]);
    }

    pub fn publish(&mut self) {
        self.story.world.publish(self.rogue);
    }

    /// Where the mirror keeps a file or a directory.
    pub fn mirrored(&self, uri: &str) -> PathBuf {
        self.story.witness.home().join("mirror").join(uri.trim_start_matches("rsync://").trim_end_matches('/'))
    }
}
