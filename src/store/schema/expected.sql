-- Besides the history of counts, it now holds the baseline and the pairing of CAs.
ALTER TABLE trend RENAME TO knowledge;

-- What people have said of findings since the last scan, each with the finding's memory as it was then.
CREATE TABLE decision (
    id INTEGER PRIMARY KEY,
    finding INTEGER NOT NULL,
    is_intended INTEGER NOT NULL,
    memory BLOB NOT NULL
) STRICT;

-- A conflict follows its CA to a new certificate.
CREATE TRIGGER index_new_finding_uri AFTER UPDATE OF uri ON finding WHEN NEW.uri != OLD.uri BEGIN
    INSERT INTO finding_uri (finding_uri, rowid, uri) VALUES ('delete', OLD.id, OLD.uri);
    INSERT INTO finding_uri (rowid, uri) VALUES (NEW.id, NEW.uri);
END;
