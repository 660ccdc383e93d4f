-- What repositories served, as intervals of scans.

-- An RRDP notification URI, an rsync module or a mirror's module. Each has directories of its own.
CREATE TABLE archive_repository (
    id INTEGER PRIMARY KEY,
    uri TEXT NOT NULL,
    transport TEXT NOT NULL,
    -- JSON. NULL unless the files below are exactly one serial of one session.
    rrdp_state TEXT,
    last_success INTEGER,
    UNIQUE (uri, transport)
) STRICT;

CREATE TABLE archive_directory (
    id INTEGER PRIMARY KEY,
    uri TEXT NOT NULL,
    repository INTEGER NOT NULL,
    version INTEGER NOT NULL,
    UNIQUE (uri, repository)
) STRICT;
CREATE INDEX archive_directory_by_repository ON archive_directory (repository);

-- Served at scan s if first_scan <= s < gone_scan. The two are equal for a version that came and went between scans.
CREATE TABLE archive_file (
    id INTEGER PRIMARY KEY,
    directory INTEGER NOT NULL,
    name TEXT NOT NULL,
    hash BLOB NOT NULL,
    first_scan INTEGER NOT NULL,
    gone_scan INTEGER,
    gone_time INTEGER
) STRICT;
-- There is no index on hash: its random order would double the cost of a first scan.
CREATE INDEX archive_file_by_name ON archive_file (directory, name, gone_scan);
CREATE INDEX archive_file_by_age ON archive_file (gone_time, directory) WHERE gone_time IS NOT NULL;

-- Shares its id with archive_file, whose rows stay small and quick to list.
CREATE TABLE archive_content (
    id INTEGER PRIMARY KEY,
    data BLOB NOT NULL
) STRICT;
