-- How many findings there have ever been, so that a scrape costs the same however long the history is.
CREATE TABLE finding_tally (
    kind TEXT NOT NULL,
    object TEXT NOT NULL,
    severity TEXT NOT NULL,
    event INTEGER NOT NULL,
    count INTEGER NOT NULL,
    PRIMARY KEY (kind, object, severity, event)
) STRICT, WITHOUT ROWID;

CREATE TABLE holder_change_tally (
    holder TEXT PRIMARY KEY,
    count INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TRIGGER tally_finding AFTER INSERT ON finding BEGIN
    INSERT INTO finding_tally VALUES (NEW.kind, NEW.object, NEW.body ->> 'severity', NEW.body ->> 'event', 1)
        ON CONFLICT DO UPDATE SET count = count + 1;
    INSERT INTO holder_change_tally SELECT value, 1 FROM json_each(NEW.body, '$.holders') WHERE NEW.body ->> 'event'
        ON CONFLICT DO UPDATE SET count = count + 1;
END;
