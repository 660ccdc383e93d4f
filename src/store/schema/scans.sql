-- Scans and their results. Everything here changes in the one transaction that commits a scan.

CREATE TABLE scan (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    summary TEXT NOT NULL -- JSON
) STRICT;
CREATE INDEX scan_by_time ON scan (time);

-- Small records of the latest scan, by name, which the store does not look into.
CREATE TABLE latest (
    name TEXT PRIMARY KEY,
    record BLOB NOT NULL
) STRICT;

-- The latest scan's tree. An edition is large and changes less often than its point.
CREATE TABLE point (
    id BLOB NOT NULL UNIQUE,
    detached INTEGER NOT NULL,
    record BLOB NOT NULL
) STRICT;
CREATE TABLE edition (
    point BLOB NOT NULL UNIQUE,
    record BLOB NOT NULL
) STRICT;

-- A payload holds from first_scan up to, and not including, gone_scan. The keys of VRPs sort as VRPs do.
CREATE TABLE payload (
    key BLOB NOT NULL,
    first_scan INTEGER NOT NULL,
    gone_scan INTEGER,
    anchor TEXT NOT NULL,
    PRIMARY KEY (key, first_scan)
) STRICT, WITHOUT ROWID;

-- An event is closed by the scan that opens it. A finding's state follows from its two scans.
CREATE TABLE finding (
    id INTEGER PRIMARY KEY,
    opened_scan INTEGER NOT NULL,
    closed_scan INTEGER,
    first_seen INTEGER NOT NULL,
    resolved_at INTEGER,
    acknowledged_at INTEGER,
    kind TEXT NOT NULL,
    object TEXT NOT NULL,
    severity INTEGER NOT NULL,
    uri TEXT NOT NULL,
    body TEXT NOT NULL -- JSON, without the lists of VRPs
) STRICT;
CREATE INDEX finding_by_opening ON finding (opened_scan);
CREATE INDEX finding_by_closing ON finding (closed_scan);

CREATE TABLE finding_impact (
    finding INTEGER PRIMARY KEY,
    record BLOB NOT NULL
) STRICT;

-- Only for the findings that the next scan must look at.
CREATE TABLE finding_memory (
    finding INTEGER PRIMARY KEY,
    record BLOB NOT NULL
) STRICT;

-- The objects that findings cite, out of reach of retention.
CREATE TABLE evidence (
    hash BLOB NOT NULL UNIQUE,
    data BLOB NOT NULL
) STRICT;

CREATE TABLE declaration (
    holder TEXT NOT NULL,
    vrp TEXT NOT NULL,
    since INTEGER NOT NULL,
    published INTEGER NOT NULL,
    PRIMARY KEY (holder, vrp)
) STRICT, WITHOUT ROWID;
