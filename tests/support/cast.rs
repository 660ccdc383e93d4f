//! The standard world.
//!
//! ```text
//! rir ── nir ─┬─ acme ── branch      acme and branch publish in the repository "acme"
//!             └─ bystander
//! other ── faraway
//! ```
//!
//! Only acme is watched, and it has declared every VRP under it.

use super::*;

const ACME: &str = r#"name = "acme"
email = ["routing@acme.example"]
resources = ["10.1.0.0/16", "2001:db8:100::/40", "AS64501", "AS64502"]"#;

pub struct Cast {
    pub rir: CaId,
    pub nir: CaId,
    pub acme: CaId,
    pub branch: CaId,
    pub bystander: CaId,
    pub other: CaId,
    pub faraway: CaId,

    // Issued by acme.
    pub roa: Issued,
    pub roa6: Issued,
    /// A ROA with two prefixes.
    pub pair: Issued,
    pub gbr: Issued,
    pub aspa: Issued,
    pub router: Issued,

    pub branch_roa: Issued,
    pub bystander_roa: Issued,
}

impl Story {
    /// The standard world, after a quiet first scan.
    #[track_caller]
    pub fn standard() -> (Story, Cast) {
        Story::standard_via(Via::default())
    }

    #[track_caller]
    pub fn standard_via(via: Via) -> (Story, Cast) {
        let (mut story, cast) = Story::unscanned(via);
        story.scan([]);
        (story, cast)
    }

    /// The standard world, published at `EPOCH` and not yet scanned.
    pub fn unscanned(via: Via) -> (Story, Cast) {
        Story::cast_in(Story::empty(via))
    }

    /// The same, in an empty story.
    pub fn cast_in(mut story: Story) -> (Story, Cast) {
        let world = &mut story.world;
        let (rir, other) = (world.trust_anchor("rir"), world.trust_anchor("other"));
        let nir = world.child(rir, "nir", "10.0.0.0/8 2001:db8::/32 AS64496-AS64511");
        let acme = world.child_on("acme", nir, "acme", "10.1.0.0/16 2001:db8:100::/40 AS64501-AS64502");
        let branch = world.child(acme, "branch", "10.1.128.0/20");
        let bystander = world.child(nir, "bystander", "10.2.0.0/16 AS64505");
        let faraway = world.child(other, "faraway", "172.16.0.0/16 AS65000");
        world.issue(faraway, Spec::roa(["172.16.0.0/16-24 AS65000"]));
        let cast = Cast {
            rir,
            nir,
            acme,
            branch,
            bystander,
            other,
            faraway,
            roa: world.issue(acme, Spec::roa(["10.1.0.0/17-20 AS64501"])),
            roa6: world.issue(acme, Spec::roa(["2001:db8:100::/40-48 AS64501"])),
            pair: world.issue(acme, Spec::roa(["10.1.192.0/24 AS64502", "10.1.194.0/24 AS64502"])),
            gbr: world.issue(acme, Spec::gbr("noc@acme.example")),
            aspa: world.issue(acme, Spec::aspa(64501, &[64496, 64497])),
            router: world.issue(acme, Spec::router("AS64501", 1)),
            branch_roa: world.issue(branch, Spec::roa(["10.1.128.0/20 AS64502"])),
            bystander_roa: world.issue(bystander, Spec::roa(["10.2.0.0/16 AS64505"])),
        };
        world.publish_all();
        story.vrps = &story.under(rir) | &story.under(other);
        story.declared = Some(story.under(acme));
        story.holder = Some(ACME.into());
        (story, cast)
    }

    /// The VRPs that a CA and its descendants list now.
    pub fn under(&self, ca: CaId) -> Vrps {
        self.world.vrps_under(ca)
    }
}
