-- What lets a search of the findings read only those that may match, however long the history is.

-- Its kind, object, severities, holders, prefixes and AS numbers. A tag stays when the finding changes.
CREATE TABLE finding_tag (
    tag BLOB NOT NULL,
    finding INTEGER NOT NULL,
    PRIMARY KEY (tag, finding)
) STRICT, WITHOUT ROWID;

CREATE VIRTUAL TABLE finding_uri USING fts5 (
    uri, content = '', columnsize = 0, detail = none, tokenize = 'trigram case_sensitive 1'
);
INSERT INTO finding_uri (rowid, uri) SELECT id, uri FROM finding;
CREATE TRIGGER index_finding_uri AFTER INSERT ON finding BEGIN
    INSERT INTO finding_uri (rowid, uri) VALUES (NEW.id, NEW.uri);
END;

-- Nearly all findings are events, which were never open.
CREATE INDEX finding_spans ON finding (opened_scan, closed_scan, acknowledged_at)
    WHERE closed_scan IS NOT opened_scan OR acknowledged_at IS NOT NULL;

DROP INDEX finding_alarms;
