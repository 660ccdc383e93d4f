//! What the CAs do, and what the RPKI then says. It is worked out from the world alone, without a validator.

use std::collections::{BTreeMap, BTreeSet};

use crate::Dice;
use crate::support::*;

const V6: &str = " 2001:db8:100::/40";

/// The VRPs that may come and go, each with the CA that would sign it in good faith.
pub const POOL: [(&str, Party); 10] = [
    ("10.1.0.0/17-20 AS64501", Party::Acme),
    ("2001:db8:100::/40-48 AS64501", Party::Acme),
    ("10.1.200.0/24 AS64501", Party::Acme),
    ("10.1.8.0/24 AS64666", Party::Acme),
    ("2001:db8:101::/48 AS64666", Party::Acme),
    ("10.1.128.0/20 AS64502", Party::Branch),
    ("10.1.130.0/24 AS64666", Party::Branch),
    ("10.2.0.0/16 AS64505", Party::Bystander),
    ("10.2.1.0/24 AS64505", Party::Bystander),
    ("10.2.2.0/24 AS64666", Party::Bystander),
];

/// A CA, through all its keys.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Party {
    Nir,
    Acme,
    Branch,
    Bystander,
    /// A stranger under the NIR, certified for some of acme's addresses.
    Rival,
}

pub struct Rpki {
    keys: BTreeMap<Party, CaId>,
    staged: BTreeMap<Party, CaId>,
    revoked: BTreeSet<Party>,
    is_shrunk: bool,
    /// What the ASPA, the router certificate and the contact say, by their file names, in the words of `status`.
    statements: BTreeMap<String, String>,
    aspa: String,
    router: String,
    rivals: usize,
}

impl Rpki {
    pub fn new(cast: &Cast) -> Rpki {
        let keys = [
            (Party::Nir, cast.nir),
            (Party::Acme, cast.acme),
            (Party::Branch, cast.branch),
            (Party::Bystander, cast.bystander),
        ];
        let (aspa, router) = (cast.aspa.name.clone(), cast.router.name.clone());
        let statements = [
            (aspa.clone(), aspa_fact(64497)),
            (router.clone(), router_fact(1)),
            (cast.gbr.name.clone(), "contact noc@acme.example".into()),
        ]
        .into();
        Rpki {
            keys: keys.into(),
            staged: BTreeMap::new(),
            revoked: BTreeSet::new(),
            is_shrunk: false,
            statements,
            aspa,
            router,
            rivals: 0,
        }
    }

    /// Whether what a CA signs counts.
    fn is_certified(&self, party: Party) -> bool {
        !self.revoked.contains(&party) && (party != Party::Branch || self.is_certified(Party::Acme))
    }

    /// Every payload in effect, and the rival's certificate.
    pub fn facts(&self, world: &World) -> BTreeSet<String> {
        let mut facts = BTreeSet::new();
        for (&party, &ca) in self.keys.iter().filter(|(party, _)| self.is_certified(**party)) {
            let is_held = |vrp: &&String| !(party == Party::Acme && self.is_shrunk && vrp.contains(':'));
            for (name, object) in &world[ca].objects {
                facts.extend(object.vrps.iter().filter(is_held).map(|vrp| format!("ROA {vrp}")));
                facts.extend(self.statements.get(name).cloned());
            }
            facts.extend((party == Party::Rival).then(|| format!("CA certificate for {}", world[ca].resources)));
        }
        facts
    }

    /// Whether a CA of the first or the second holder lacks resources that it began with.
    pub fn lacks_resources(&self) -> [bool; 2] {
        [self.is_shrunk || !self.is_certified(Party::Branch), !self.is_certified(Party::Bystander)]
    }

    /// One act that changes no fact of a holder's.
    pub fn routine(&mut self, world: &mut World, dice: &mut Dice) -> Option<String> {
        let (party, ca) =
            dice.pick(self.keys.clone().into_iter().filter(|(party, _)| !self.revoked.contains(party)))?;
        let object = dice.pick(world[ca].objects.values().filter(|it| !it.vrps.is_empty()).cloned());
        Some(match (dice.below(6), self.staged.get(&party).copied()) {
            (0, _) => format!("renew {}", world.renew(&object?).vrps[0]),
            (1, _) => {
                world.withdraw(object.as_ref()?);
                object?.vrps.iter().for_each(|vrp| drop(world.issue(ca, Spec::roa([vrp]))));
                format!("{party:?} splits or renames a ROA")
            }
            (2, _) => format!("recertify {party:?} at {}", world.certify(ca).name),
            (3, None) => {
                self.staged.insert(party, world.stage_successor(ca));
                format!("{party:?} stages a key")
            }
            (_, staged) => {
                let new = staged.unwrap_or_else(|| world.stage_successor(ca));
                world.hand_over(ca, new);
                world.retire(ca);
                self.staged.remove(&party);
                self.keys.insert(party, new);
                // The new key has certified every child, also one that was revoked.
                for revoked in self.revoked.iter().map(|it| self.keys[it]) {
                    world.withdraw(&world[revoked].certificate());
                }
                format!("{party:?} rolls its key")
            }
        })
    }

    /// Withdraws a VRP wherever it is signed, or else has it signed.
    pub fn toggle(&self, world: &mut World, vrp: &str, signer: Party, revokes: bool) -> String {
        let mut objects = self.keys.values().flat_map(|&ca| world[ca].objects.values());
        let Some(roa) = objects.find(|it| it.vrps == [vrp]).cloned() else {
            world.issue(self.keys[&signer], Spec::roa([vrp]));
            return format!("{signer:?} signs {vrp}");
        };
        if revokes {
            world.withdraw(&roa)
        } else {
            world.delist(&roa)
        }
        format!("{vrp} is {}", if revokes { "revoked" } else { "removed" })
    }

    /// One adverse action, or its undoing.
    pub fn adverse(&mut self, world: &mut World, dice: &mut Dice) -> Option<String> {
        let (acme, (vrp, owner)) = (self.keys[&Party::Acme], dice.pick(POOL)?);
        let is_settled = |party| !self.staged.contains_key(&party);
        Some(match dice.below(9) {
            0..=2 => self.toggle(world, vrp, owner, dice.below(3) > 0),
            3 => self.toggle(world, vrp, Party::Nir, true),
            4 if is_settled(owner) && self.revoked.remove(&owner) => {
                format!("restore {owner:?} at {}", world.certify(self.keys[&owner]).name)
            }
            4 if is_settled(owner) => {
                world.withdraw(&world[self.keys[&owner]].certificate());
                self.revoked.insert(owner);
                format!("revoke {owner:?}")
            }
            5 if is_settled(Party::Acme) && self.is_certified(Party::Acme) => {
                self.is_shrunk ^= true;
                let rest = world[acme].resources.replace(V6, "");
                world[acme].resources = if self.is_shrunk { rest } else { rest + V6 };
                world.certify(acme);
                format!("Acme is certified for {}", world[acme].resources)
            }
            6 if is_settled(Party::Rival) => self.toggle_rival(world),
            7 => {
                let provider = 64497 + dice.below(2) as u32;
                world.issue(acme, Spec::aspa(64501, &[64496, provider]).named(&self.aspa));
                self.statements.insert(self.aspa.clone(), aspa_fact(provider));
                aspa_fact(provider)
            }
            8 => {
                let key = 1 + dice.below(2) as u32;
                world.issue(acme, Spec::router("AS64501", key).named(&self.router));
                self.statements.insert(self.router.clone(), router_fact(key));
                router_fact(key)
            }
            _ => return None,
        })
    }

    fn toggle_rival(&mut self, world: &mut World) -> String {
        if let Some(rival) = self.keys.remove(&Party::Rival) {
            world.retire(rival);
            return "the rival goes".into();
        }
        self.rivals += 1;
        let block = format!("10.1.{}.0/24", 16 + 2 * self.rivals);
        let rival = world.child(self.keys[&Party::Nir], &format!("rival{}", self.rivals), &block);
        world.issue(rival, Spec::roa([format!("{block} AS64666")]));
        self.keys.insert(Party::Rival, rival);
        format!("a rival gets {block}")
    }
}

fn aspa_fact(provider: u32) -> String {
    format!("ASPA of AS64501 with AS64496, AS{provider}")
}

fn router_fact(key: u32) -> String {
    format!("router key AS64501 {}", PublicKey::router(key).id_hex())
}
