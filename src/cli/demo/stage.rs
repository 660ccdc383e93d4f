//! The demo's RPKI, really signed and served over RRDP on loopback.

use std::path::PathBuf;
use std::{fs, io};

use tempfile::TempDir;

use crate::testbed::{CaId, Files, Issued, Reply, RrdpServer, Spec, World, write_mirror};

pub const INTRODUCTION: &str = "\
This is the real monitor, fetching a small, really signed RPKI from this machine on a simulated clock.
Two registries have members. One member, acme, is watched: it holds 10.1.0.0/16, 2001:db8:100::/40 and AS64501.";

pub const MAIN_ROA: &str = "10.1.0.0/17-20 AS64501";
pub const ACME_RESOURCES: &str = "10.1.0.0/16 2001:db8:100::/40 AS64501";

const WATCH: &str = r#"
[[holder]]
name = "acme"
email = ["routing@acme.example"]
resources = ["10.1.0.0/16", "2001:db8:100::/40", "AS64501"]
roas = ["10.1.0.0/17-20 AS64501", "10.1.192.0/24 AS64501", "10.1.193.0/24 AS64501", "2001:db8:100::/40-48 AS64501"]
"#;

const ROUTES: [&str; 3] = ["10.1.0.0/17 AS64501", "10.1.192.0/24 AS64501", "2001:db8:100::/48 AS64501"];

const CONFIG: &str = r#"
state = "state"
tal = ["tals"]
watch = "watch.toml"
routes = "routes.txt"
transport = "rrdp"
root-cert = ["root.pem"]
allow-private-hosts = true
interval = "15s"
vantage = ["abroad=abroad"]
conflicts.grace = "0s"
tree.member-max-descendants = 2
"#;

pub struct Stage {
    pub world: World,
    pub registry: CaId,
    pub other_registry: CaId,
    /// What a relying party abroad is served in the next scan, if not the same as here.
    pub abroad: Option<Files>,
    /// Whether the holder accepts all findings before the next scan.
    pub accepts: bool,
    /// What is announced in BGP.
    pub routes: Vec<&'static str>,
    mirrored: Files,
    /// acme's current key.
    pub acme: CaId,
    pub bystander: CaId,
    pub faraway: CaId,
    server: RrdpServer,
    home: TempDir,
}

/// How things stood before an act.
pub struct Before {
    pub files: Files,
}

impl Stage {
    pub fn build(start: i64) -> io::Result<Stage> {
        let (server, home) = (RrdpServer::start()?, tempfile::Builder::new().prefix("rpki-witness-demo-").tempdir()?);
        let mut world = World::on(server.hosts(), 8211);
        world.now = start;
        let (north, other_registry) = (world.trust_anchor("north"), world.trust_anchor("south"));
        let registry = world.child(north, "members", "10.0.0.0/8 2001:db8::/32 AS64496-64511");
        let acme = world.child_on("acme", registry, "acme", ACME_RESOURCES);
        let bystander = world.child(registry, "bystander", "10.2.0.0/16 AS64505");
        let faraway = world.child_on("faraway", other_registry, "faraway", "172.16.0.0/16 AS65000");
        world.issue(acme, Spec::roa([MAIN_ROA]).named("main.roa"));
        world.issue(acme, Spec::roa(["10.1.192.0/24 AS64501", "10.1.193.0/24 AS64501"]).named("pair.roa"));
        world.issue(acme, Spec::roa(["2001:db8:100::/40-48 AS64501"]).named("ipv6.roa"));
        world.issue(acme, Spec::gbr("noc@acme.example").named("contact.gbr"));
        world.issue(acme, Spec::aspa(64501, &[64496, 64497]).named("providers.asa"));
        world.issue(acme, Spec::router("AS64501", 1).named("router.cer"));
        world.issue(bystander, Spec::roa(["10.2.0.0/16 AS64505"]).named("main.roa"));
        world.issue(faraway, Spec::roa(["172.16.0.0/16-24 AS65000"]).named("main.roa"));
        world.publish_all();

        world.write_tals(&home.path().join("tals"))?;
        for (name, text) in [("config.toml", CONFIG), ("watch.toml", WATCH), ("root.pem", server.root_pem())] {
            fs::write(home.path().join(name), text)?;
        }
        fs::write(home.path().join("routes.txt"), ROUTES.join("\n"))?;
        fs::create_dir(home.path().join("abroad"))?;
        Ok(Stage {
            world,
            registry,
            other_registry,
            abroad: None,
            accepts: false,
            routes: ROUTES.into(),
            mirrored: Files::new(),
            acme,
            bystander,
            faraway,
            server,
            home,
        })
    }

    pub fn config_file(&self) -> PathBuf {
        self.home.path().join("config.toml")
    }

    pub fn serve(&mut self) -> io::Result<()> {
        self.server.update(&self.world.files);
        let (path, routes) = (self.home.path().join("routes.txt"), self.routes.join("\n"));
        if fs::read_to_string(&path)? != routes {
            fs::write(path, routes)?;
        }
        let abroad = self.abroad.take().unwrap_or_else(|| self.world.files.clone());
        write_mirror(&self.home.path().join("abroad"), &self.mirrored, &abroad)?;
        self.mirrored = abroad;
        Ok(())
    }

    pub fn remember(&self) -> Before {
        Before { files: self.world.files.clone() }
    }

    /// One of acme's objects, as it now lists it.
    pub fn object(&self, name: &str) -> Issued {
        self.world[self.acme].objects[name].clone()
    }

    /// Has acme sign and publish, in place of whatever has the same name.
    pub fn acme_issues(&mut self, name: &str, spec: Spec) {
        self.world.issue(self.acme, spec.named(name));
        self.world.publish(self.acme);
    }

    pub fn certify_acme(&mut self, resources: &str) {
        self.world[self.acme].resources = resources.into();
        self.world.certify(self.acme);
        self.world.publish(self.registry);
    }

    pub fn reset_session(&self, host: &str) {
        self.server.reset_session(host);
    }

    pub fn take_down(&self, host: &str) {
        self.server.reply(&self.server.notification_path(host), Reply::status(503));
    }

    /// Renews manifests without undoing what a repository has done to the files.
    pub fn renew_manifests(&mut self) {
        let cas = self.world.cas();
        let listed = cas.iter().flat_map(|&ca| self.world[ca].objects.values());
        let harmed: Vec<_> = listed.map(|it| (it.uri.clone(), self.world.files.get(&it.uri).cloned())).collect();
        self.world.publish_all();
        for (uri, served) in harmed {
            match served {
                Some(served) => self.world.files.insert(uri, served),
                None => self.world.files.remove(&uri),
            };
        }
    }
}
