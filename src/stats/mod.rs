//! Statistics of a scan.
