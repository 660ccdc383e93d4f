//! Serves a written tree over RRDP, and changes it on command.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;
use std::time::Duration;
use std::{fs, io};

use rayon::prelude::*;
use rpki_witness::testbed::{CaId, Delivery, Files, HOUR, Issued, Reply, RrdpServer, Spec, World};

use crate::tree::{Facts, Member, Trunk};
use crate::{Result, now};

/// A prime above the number of CAs, so that churn visits each in turn, but not in order.
const STRIDE: usize = 65_537;

struct Publisher {
    server: RrdpServer,
    members: Vec<Member>,
    trunk: Trunk,
    /// The world in which the largest intermediate is revoked.
    top: World,
    watched: (World, CaId),
    files: Files,
    /// What is signed but not yet served: each directory's repository, and all of its files.
    staged: BTreeMap<String, (String, Files)>,
    /// The ROAs that churn has added, by member.
    spares: HashMap<usize, Issued>,
    churned: usize,
    /// Each command is one edition and one second later than the last, in the recent past.
    edition: u32,
    time: i64,
    new_objects: usize,
}

fn read_mirror(path: &Path, uri: &str) -> Result<Vec<(String, bytes::Bytes)>> {
    let read = |entry: fs::DirEntry| {
        let uri = format!("{uri}/{}", entry.file_name().display());
        if entry.file_type()?.is_dir() {
            read_mirror(&entry.path(), &uri)
        } else {
            Ok(vec![(uri, fs::read(entry.path())?.into())])
        }
    };
    let entries = fs::read_dir(path)?.collect::<io::Result<Vec<_>>>()?;
    Ok(entries.into_par_iter().map(read).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

fn under(files: &Files, directory: &str) -> Files {
    let inside = files.range(directory.to_owned()..).take_while(|(uri, _)| uri.starts_with(directory));
    inside.map(|(uri, data)| (uri.clone(), data.clone())).collect()
}

fn next_edition(world: &mut World, ca: CaId, edition: u32) -> (String, (String, Files)) {
    world[ca].number = edition.into();
    world.publish(ca);
    (world[ca].directory.clone(), (world[ca].host.clone(), under(&world.files, &world[ca].directory)))
}

impl Publisher {
    fn obey(&mut self, line: &str) -> Result<()> {
        self.edition += 1;
        self.time += 1;
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["churn", _] if !self.staged.is_empty() => return Err("publish before more churn".into()),
            ["churn", cas] => self.churn(cas.parse()?),
            ["revoke-roa"] => self.set_watched_roa(false),
            ["restore-roa"] => self.set_watched_roa(true),
            ["revoke-ca"] => self.set_largest_ca(false),
            ["restore-ca"] => self.set_largest_ca(true),
            ["roughen"] => self.set_network(true),
            ["smoothen"] => self.set_network(false),
            ["publish"] => self.publish(),
            _ => return Err(format!("{line:?} is not a command").into()),
        }
        Ok(())
    }

    /// New manifests and CRLs. One CA in ten also adds a ROA, or withdraws the one that it added.
    fn churn(&mut self, cas: usize) {
        let others = self.members.len() - 1;
        let turns = self.churned..self.churned + cas.min(others);
        self.churned = turns.end;
        let reissue = |turn: usize| {
            let index = 1 + turn * STRIDE % others;
            let member = &self.members[index];
            let (world, ca) = member.bare(&self.trunk);
            let mut world = member.later(&world, self.edition, self.time);
            let directory = world[ca].directory.clone();
            for (uri, data) in under(&self.files, &directory).into_iter().filter(|(uri, _)| uri.ends_with(".roa")) {
                world.list_bytes(ca, &uri[directory.len()..], data);
            }
            let spare = match (turn.is_multiple_of(10), self.spares.get(&index)) {
                (false, spare) => spare.cloned(),
                (true, None) => Some(world.issue(ca, Spec::roa([member.spare_vrp()]))),
                (true, Some(spare)) => {
                    world.withdraw(spare);
                    None
                }
            };
            // The first key belongs to the added ROA for as long as that is listed.
            if spare.is_some() && !turn.is_multiple_of(10) {
                world.new_key();
            }
            (index, spare, next_edition(&mut world, ca, self.edition))
        };
        for (index, spare, edition) in turns.into_par_iter().map(reissue).collect::<Vec<_>>() {
            self.spares.remove(&index);
            self.spares.extend(spare.map(|spare| (index, spare)));
            self.staged.extend([edition]);
        }
    }

    fn set_watched_roa(&mut self, present: bool) {
        let (member, (world, ca)) = (&self.members[0], &mut self.watched);
        *world = member.later(world, self.edition, self.time);
        let vrp = [member.vrp(0)];
        match world[*ca].objects.values().find(|roa| roa.vrps == vrp).cloned() {
            Some(roa) if !present => world.withdraw(&roa),
            None if present => drop(world.issue(*ca, Spec::roa(vrp))),
            _ => return,
        }
        self.staged.extend([next_edition(world, *ca, self.edition)]);
    }

    fn set_largest_ca(&mut self, present: bool) {
        let (world, ca) = (&mut self.top, self.trunk.intermediates[0]);
        let certificate = world[ca].certificate();
        world.now = self.time;
        world.withdraw(&certificate);
        if present {
            world.certify(ca);
        }
        self.staged.extend([next_edition(world, certificate.issuer, self.edition)]);
    }

    /// On a rough one, each request takes 50 to 300 ms. Of the members' own repositories, nine fail and two drip.
    fn set_network(&self, is_rough: bool) {
        let hosts = BTreeSet::from_iter(self.members.iter().map(|member| member.host.as_str()));
        for (host, number) in hosts.iter().zip(0..) {
            let latency = if *host == self.members[0].host { 300 } else { 50 + number * 97 % 251 };
            self.server.set_latency(host, Duration::from_millis(if is_rough { latency } else { 0 }));
        }
        let failures = [Reply::status(404), Reply::status(503), Reply::ok("").delivered(Delivery::Stall)];
        let drip = Delivery::Paced { bytes: 1000, pause: Duration::from_secs(1) };
        let drips = std::iter::repeat_n(Reply::ok(vec![b' '; 1_000_000]).delivered(drip), 2);
        let replies = drips.chain(failures.into_iter().cycle().take(9));
        for (host, reply) in hosts.iter().filter(|host| host.starts_with("own")).zip(replies) {
            let path = self.server.notification_path(host);
            if is_rough { self.server.reply(&path, reply) } else { self.server.restore(&path) }
        }
    }

    fn publish(&mut self) {
        let mut changes = BTreeMap::<String, (Files, Files)>::new();
        for (directory, (host, files)) in std::mem::take(&mut self.staged) {
            let (before, after) = changes.entry(host).or_default();
            before.extend(under(&self.files, &directory));
            after.extend(files);
        }
        for (host, (before, after)) in changes {
            self.server.amend(&host, &before, &after);
            self.new_objects += after.iter().filter(|(uri, data)| before.get(*uri) != Some(data)).count();
            for uri in before.keys() {
                self.files.remove(uri);
            }
            self.files.extend(after);
        }
        // Nobody reads the log, which would only grow.
        self.server.take_requests();
    }

    fn report(&self) {
        let largest = self.top[self.trunk.intermediates[0]].certificate();
        let revoked = self.top[largest.issuer].revoked.contains_key(&largest.serial);
        let own = |(index, member): (usize, &Member)| match index {
            _ if revoked && member.registry == 0 => 0,
            0 => self.watched.0.vrps_under(self.watched.1).len(),
            _ => member.vrps() + usize::from(self.spares.contains_key(&index)),
        };
        let vrps: usize = self.members.iter().enumerate().map(own).sum();
        println!("{vrps} {}", self.new_objects);
    }
}

/// Every run starts with the same sessions at serial 1, so a client's state from before any change stays usable.
pub fn serve(dir: &Path) -> Result<()> {
    let facts: Facts = serde_json::from_slice(&fs::read(dir.join("facts.json"))?)?;
    let server = RrdpServer::start_on(facts.shape.port)?;
    fs::write(dir.join("root.pem"), server.root_pem())?;
    let files: Files = read_mirror(&dir.join("first"), "rsync:/")?.into_iter().collect();
    server.update(&files);
    let (members, trunk) = (facts.shape.members(), Trunk::new(facts.shape.port, facts.start));
    let mut publisher = Publisher {
        top: trunk.world.clone(),
        watched: members[0].signed(&trunk),
        server,
        members,
        trunk,
        files,
        staged: BTreeMap::new(),
        spares: HashMap::new(),
        churned: 0,
        edition: 0,
        time: now() - HOUR,
        new_objects: 0,
    };
    publisher.report();
    for line in io::stdin().lines() {
        publisher.obey(&line?)?;
        publisher.report();
    }
    Ok(())
}
