//! The steps of random histories. Each picks its victim from whatever the world then holds, so any order is playable.

use proptest::prelude::*;
use proptest::sample::select;

use crate::support::*;

#[derive(Debug, Clone, Copy)]
pub enum Action {
    Wait,
    Recertify,
    Renew,
    Rename,
    Split,
    Merge,
    Grow,
    RollKey,
    RollKeyElsewhere,
    StartRollover,

    IssueRoa,
    IssueShortLivedRoa,
    IssueFormerRoa,
    Withdraw,
    Revoke,
    Delist,
    DelistButServe,
    Replace,
    Spoil,
    AddCa,
    RevokeCa,
    Shrink,
    OverClaim,
    RestoreResources,
    SwapKey,
    Relocate,
    CertifyKeyAgain,
    ReuseManifestNumber,
    FallSilent,

    DeleteFile,
    CorruptFile,
    ReplayFile,
    ReplayDirectory,
    EmptyRepository,
}
use Action::*;

pub const ROUTINE: &[Action] =
    &[Wait, Recertify, Renew, Rename, Split, Merge, Grow, RollKey, RollKeyElsewhere, StartRollover];
pub const ADVERSE: &[Action] = &[
    IssueRoa,
    IssueShortLivedRoa,
    IssueFormerRoa,
    Withdraw,
    Revoke,
    Delist,
    DelistButServe,
    Replace,
    Spoil,
    AddCa,
    RevokeCa,
    Shrink,
    OverClaim,
    RestoreResources,
    SwapKey,
    Relocate,
    CertifyKeyAgain,
    ReuseManifestNumber,
    FallSilent,
    DeleteFile,
    CorruptFile,
    ReplayFile,
    ReplayDirectory,
    EmptyRepository,
];

/// An action, and two numbers that choose the CA and everything else.
pub type Step = (Action, u8, u8);

/// The steps before each of several scans.
pub fn histories(actions: Vec<Action>) -> impl Strategy<Value = Vec<Vec<Step>>> {
    prop::collection::vec(prop::collection::vec((select(actions), any::<u8>(), any::<u8>()), 1..4), 1..10)
}

fn pick<T>(items: impl IntoIterator<Item = T>, choice: u8) -> Option<T> {
    let mut items = Vec::from_iter(items);
    let index = usize::from(choice).checked_rem(items.len())?;
    Some(items.swap_remove(index))
}

struct Rollover {
    old: CaId,
    new: CaId,
    handed_over: bool,
}

/// Plays steps to a story, and remembers what replays and returns need.
#[derive(Default)]
pub struct Player {
    steps: u8,
    rollovers: Vec<Rollover>,
    past: Vec<World>,
}

impl Player {
    pub fn play(&mut self, s: &mut Story, steps: &[Step]) {
        self.past.push(s.world.clone());
        for &(action, ca, choice) in steps {
            self.steps += 1;
            let below_anchors = s.world.cas().into_iter().filter(|&ca| s.world[ca].parent.is_some());
            let ca = pick(below_anchors, ca).expect("no step leaves the world without CAs");
            // A CA in the middle of a rollover gets on with that instead.
            match self.rollovers.iter().position(|rollover| rollover.old == ca || rollover.new == ca) {
                Some(index) => self.continue_rollover(&mut s.world, index),
                None => _ = self.act(s, action, ca, choice),
            }
        }
    }

    fn continue_rollover(&mut self, world: &mut World, index: usize) {
        let rollover = &mut self.rollovers[index];
        if std::mem::replace(&mut rollover.handed_over, true) {
            world.retire(self.rollovers.remove(index).old);
        } else {
            world.hand_over(rollover.old, rollover.new);
        }
    }

    /// Gives `None` when the world has nothing to do this to.
    fn act(&mut self, s: &mut Story, action: Action, ca: CaId, choice: u8) -> Option<()> {
        match action {
            Wait => s.wait(i64::from(choice % 30) * HOUR),
            FallSilent => s.wait_without(i64::from(16 + choice % 16) * HOUR, &[ca]),
            DeleteFile | CorruptFile | ReplayFile | ReplayDirectory | EmptyRepository => {
                self.tamper(&mut s.world, action, ca, choice)?
            }
            Renew | Rename | Split | Merge | IssueRoa | IssueShortLivedRoa | IssueFormerRoa | Withdraw | Revoke
            | Delist | DelistButServe | Replace | Spoil | ReuseManifestNumber => {
                self.change_objects(&mut s.world, action, ca, choice)?
            }
            _ => self.change_ca(&mut s.world, action, ca, choice)?,
        }
        Some(())
    }

    fn tamper(&self, world: &mut World, action: Action, ca: CaId, choice: u8) -> Option<()> {
        let (directory, repository) = (world[ca].directory.clone(), world.hosts.rsync(&world[ca].host));
        let in_directory =
            |files: &Files| Files::from_iter(files.clone().into_iter().filter(|(uri, _)| uri.starts_with(&directory)));
        let earlier = in_directory(&pick(&self.past, choice)?.files);
        match action {
            DeleteFile => _ = world.delete(&pick(in_directory(&world.files), choice)?.0),
            CorruptFile => world.corrupt(&pick(in_directory(&world.files), choice)?.0),
            ReplayFile => world.files.extend(pick(earlier, choice)),
            ReplayDirectory => world.files.extend(earlier),
            _ => world.files.retain(|uri, _| !uri.starts_with(&repository)),
        }
        Some(())
    }

    fn change_objects(&self, world: &mut World, action: Action, ca: CaId, choice: u8) -> Option<()> {
        let objects: Vec<Issued> = world[ca].objects.values().filter(|object| object.spec.is_some()).cloned().collect();
        let roas = || objects.iter().filter(|object| !object.vrps.is_empty());
        let (object, roa) = (pick(&objects, choice), pick(roas(), choice));
        let new_roa = Spec::roa([format!("{} AS{}", subnet(&world[ca], choice % 3), 64600 + u32::from(choice % 2))]);
        match action {
            Renew => _ = world.renew(object?),
            Rename => {
                world.withdraw(object?);
                let (_, suffix) = object?.name.split_once('.')?;
                world.issue(ca, object?.spec.clone()?.named(&format!("renamed-{}.{suffix}", self.steps)));
            }
            Split => {
                world.withdraw(roa?);
                roa?.vrps.iter().for_each(|vrp| _ = world.issue(ca, Spec::roa([vrp])));
            }
            Merge => {
                let (_, origin) = roa?.vrps[0].split_once(' ')?;
                let parts: Vec<_> = roas().filter(|other| other.vrps[0].ends_with(origin)).collect();
                parts.iter().for_each(|part| world.withdraw(part));
                world.issue(ca, Spec::roa(set(parts.iter().flat_map(|part| &part.vrps))));
            }
            IssueRoa => _ = world.issue(ca, new_roa),
            IssueShortLivedRoa => _ = world.issue(ca, new_roa.lasting(10 * HOUR)),
            IssueFormerRoa => {
                let known =
                    self.past.iter().filter(|past| past.cas().contains(&ca)).flat_map(|past| past[ca].objects.values());
                let vrps = set(known.flat_map(|object| &object.vrps));
                world.issue(ca, Spec::roa([pick(&vrps - &world.vrps_under(ca), choice)?]));
            }
            Withdraw => world.withdraw(object?),
            Revoke => world.revoke(object?),
            Delist | DelistButServe => world.delist(object?),
            Replace => _ = world.replace(roa?, new_roa),
            Spoil => _ = world.list_bytes(ca, &object?.name, "garbage"),
            _ => world[ca].number = world[ca].number.saturating_sub(1),
        }
        world.publish(ca);
        if let DelistButServe = action {
            world.serve(object?);
        }
        Some(())
    }

    fn change_ca(&mut self, world: &mut World, action: Action, ca: CaId, choice: u8) -> Option<()> {
        let (parent, resources, name) = (world[ca].parent?, world[ca].resources.clone(), format!("ca-{}", self.steps));
        let mut recertify = |resources: String| {
            world[ca].resources = resources;
            world.certify(ca);
        };
        match action {
            Recertify => recertify(resources),
            Shrink => recertify(resources.split(' ').next()?.replace("/16", "/17").replace("/8", "/15")),
            OverClaim => recertify(resources + " 203.0.113.0/24"),
            RestoreResources => {
                recertify(self.past.iter().find(|past| past.cas().contains(&ca))?[ca].resources.clone())
            }
            Grow => {
                // Only the national registry has addresses to spare.
                (world[parent].name == "nir").then_some(())?;
                world[ca].resources += &format!(" 10.{}.0.0/16", 100 + self.steps);
                world.certify(ca);
            }
            RollKey => _ = world.roll_key(ca),
            RollKeyElsewhere => {
                let new = world.child_on("hosting", parent, &name, &resources);
                world[new].name = world[ca].name.clone();
                world.hand_over(ca, new);
                world.retire(ca);
            }
            StartRollover => {
                self.rollovers.push(Rollover { old: ca, new: world.stage_successor(ca), handed_over: false })
            }
            RevokeCa => world.withdraw(&world[ca].certificate()),
            Relocate => world.relocate(ca, "hosting", &name),
            CertifyKeyAgain => {
                let issuer = pick(world.cas().into_iter().filter(|&issuer| issuer != ca), choice)?;
                let twin = world.twin(ca, issuer);
                world[twin].resources = "inherit".into();
                world.certify(twin);
                world.publish(issuer);
            }
            _ => {
                let prefix = subnet(&world[ca], 0);
                let new = if let SwapKey = action {
                    world.withdraw(&world[ca].certificate());
                    world.child(parent, &name, &resources)
                } else {
                    world.child(ca, &name, &prefix)
                };
                world.issue(new, Spec::roa([format!("{prefix} AS64666")]));
                world.publish(new);
                world.publish(ca);
            }
        }
        world.publish(parent);
        Some(())
    }
}

/// One of the first /24s of a CA's first prefix.
fn subnet(ca: &Ca, number: u8) -> String {
    let octets: Vec<u8> = ca.resources.split('.').take(3).map(|octet| octet.parse().unwrap()).collect();
    format!("{}.{}.{}.0/24", octets[0], octets[1], octets[2] + number)
}
