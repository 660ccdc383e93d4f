-- What proves each finding. Evidence is never overwritten, so a finding that gets worse has revisions from 0 up.
CREATE TABLE evidence_case (
    finding INTEGER NOT NULL,
    revision INTEGER NOT NULL,
    record BLOB NOT NULL,
    UNIQUE (finding, revision)
) STRICT;
