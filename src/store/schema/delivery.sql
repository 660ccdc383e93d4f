-- The losses for which a message passed a rate limit, as a JSON list.
ALTER TABLE outbox_message ADD COLUMN passed_for TEXT;

-- The end of the pause that the server asked for.
ALTER TABLE outbox_message ADD COLUMN not_before INTEGER;

-- Whether it was given up.
ALTER TABLE outbox_message ADD COLUMN is_abandoned INTEGER NOT NULL DEFAULT FALSE;

-- The news that a rate limit is holding back, so that each is counted once.
CREATE TABLE outbox_held (
    case_id INTEGER NOT NULL,
    channel TEXT NOT NULL,
    recipient TEXT NOT NULL,
    UNIQUE (case_id, channel, recipient)
) STRICT;
ALTER TABLE outbox_total ADD COLUMN held_back INTEGER NOT NULL DEFAULT 0;

-- The last scan that a daily digest has covered. There is one row at most.
CREATE TABLE outbox_digest (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    scan INTEGER NOT NULL,
    time INTEGER NOT NULL
) STRICT;

-- Appends `harms: None`.
UPDATE outbox_told SET record = unhex(hex(record) || '00');

-- Counts the changes to the cases and their findings, so that a courier need not load them to see that there are none.
CREATE TABLE outbox_revision (revision INTEGER NOT NULL) STRICT;
INSERT INTO outbox_revision VALUES (0);
CREATE TRIGGER revise_for_case AFTER INSERT ON outbox_case BEGIN
    UPDATE outbox_revision SET revision = revision + 1;
END;
CREATE TRIGGER revise_for_finding AFTER UPDATE ON finding WHEN NEW.id IN (SELECT finding FROM outbox_case) BEGIN
    UPDATE outbox_revision SET revision = revision + 1;
END;
CREATE TRIGGER revise_for_memory AFTER INSERT ON finding_memory WHEN NEW.finding IN (SELECT finding FROM outbox_case) BEGIN
    UPDATE outbox_revision SET revision = revision + 1;
END;
