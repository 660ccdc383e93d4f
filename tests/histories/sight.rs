//! What keeps the witness from seeing the RPKI as it is. The CAs go on publishing behind it.

use crate::Dice;
use crate::support::*;

const PLACES: [&str; 5] = [
    "rsync://rpki.acme.example/repo/",
    "rsync://rpki.acme.example/repo/acme/",
    "rsync://rpki.acme.example/repo/branch/",
    "rsync://rpki.rir.example/repo/nir/",
    "rsync://rpki.rir.example/repo/bystander/",
];

pub enum Obstacle {
    /// These files are served in place of all that is there now.
    Frozen(&'static str, Files),
    Emptied(&'static str),
    Corrupted(&'static str),
    /// The witness's own limit on the depth of the tree.
    Depth(usize),
}

impl Obstacle {
    pub fn any(world: &World, dice: &mut Dice) -> (Obstacle, String) {
        let place = PLACES[dice.below(PLACES.len())];
        match dice.below(4) {
            0 => (Obstacle::Frozen(place, world.files.clone()), format!("{place} is frozen")),
            1 => (Obstacle::Emptied(place), format!("{place} is emptied")),
            2 => (Obstacle::Corrupted(place), format!("the CRLs in {place} are corrupted")),
            _ => {
                let depth = 1 + dice.below(2);
                (Obstacle::Depth(depth), format!("the depth is limited to {depth}"))
            }
        }
    }

    pub fn apply(&self, world: &mut World, config: &mut String) {
        match self {
            Obstacle::Frozen(place, old) => {
                world.files.retain(|uri, _| !uri.starts_with(place));
                world.files.extend(old.clone().into_iter().filter(|(uri, _)| uri.starts_with(place)));
            }
            Obstacle::Emptied(place) => world.files.retain(|uri, _| !uri.starts_with(place)),
            Obstacle::Corrupted(place) => {
                let crls = world.files.keys().filter(|uri| uri.starts_with(place) && uri.ends_with(".crl"));
                Vec::from_iter(crls.cloned()).iter().for_each(|uri| world.corrupt(uri));
            }
            Obstacle::Depth(depth) => *config = format!("max-depth = {depth}\n"),
        }
    }
}
