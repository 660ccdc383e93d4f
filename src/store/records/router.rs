//! The last routes of a router that feeds BMP.

use super::{Storable, stored_as};
use crate::resources::{AsPath, Asn, Prefix, Route};
use crate::time::Time;

records! {
    pub struct StoredRouter {
        pub name: String,
        pub away_since: Option<Time>,
        pub routes: Vec<(StoredRoute, Option<Vec<Asn>>)>,
        pub providers: Vec<(Asn, Asn)>,
    }

    pub struct StoredRoute { pub prefix: Prefix, pub origin: Option<Asn> }
}

stored_as! { struct Route => StoredRoute { prefix, origin } }

impl Storable<Vec<Asn>> for AsPath {
    fn to_stored(&self) -> Vec<Asn> {
        self.asns().to_vec()
    }

    fn from_stored(stored: Vec<Asn>) -> AsPath {
        stored.into_iter().collect()
    }
}
