-- What may be removed to make room.

-- Files that no valid manifest has listed. Shares its id with archive_file.
CREATE TABLE archive_junk (
    id INTEGER PRIMARY KEY,
    repository INTEGER NOT NULL,
    directory INTEGER NOT NULL,
    -- With the rows that it takes.
    size INTEGER NOT NULL,
    -- Whether a note has taken the place of its content.
    is_shed INTEGER NOT NULL DEFAULT FALSE
) STRICT;
CREATE INDEX archive_junk_by_repository ON archive_junk (repository, size);
CREATE INDEX archive_junk_by_directory ON archive_junk (directory, is_shed);
CREATE TRIGGER forget_junk AFTER DELETE ON archive_file BEGIN
    DELETE FROM archive_junk WHERE id = OLD.id;
END;

-- Strangers' routine changes whose evidence is still kept. Those that 0.2 stored are not here, and keep theirs for good.
CREATE TABLE routine_finding (
    finding INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    -- JSON: the finding's whole list of evidence. Its body has only the objects that it is about.
    cited TEXT NOT NULL
) STRICT;

-- Objects in `evidence` that only such changes cite, with the time of the last that did.
CREATE TABLE routine_evidence (
    hash BLOB PRIMARY KEY,
    time INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
