#![no_main]

rpki_witness_fuzz::target!("lists");
