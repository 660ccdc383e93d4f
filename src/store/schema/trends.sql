-- The history of counts, as small records that only the detector understands.

CREATE TABLE trend (
    family TEXT NOT NULL,
    subject BLOB NOT NULL,
    record BLOB NOT NULL,
    PRIMARY KEY (family, subject)
) STRICT, WITHOUT ROWID;
