-- What is yet to be told, who has been told what, and the messages on their way.

-- One piece of trouble. A scan opens it with the number of its first finding; if it recurs, it moves on to the next.
CREATE TABLE outbox_case (
    id INTEGER PRIMARY KEY,
    finding INTEGER NOT NULL UNIQUE,
    since INTEGER NOT NULL,
    recurrences INTEGER NOT NULL,
    own_contacts INTEGER NOT NULL
) STRICT;

CREATE TABLE outbox_told (
    case_id INTEGER NOT NULL,
    channel TEXT NOT NULL,
    recipient TEXT NOT NULL,
    record BLOB NOT NULL,
    UNIQUE (case_id, channel, recipient)
) STRICT;

-- Once delivered or abandoned, a message has no next_attempt and no body. Its row stays for the rate limits.
CREATE TABLE outbox_message (
    id INTEGER PRIMARY KEY,
    channel TEXT NOT NULL,
    recipient TEXT NOT NULL,
    role INTEGER NOT NULL,
    created INTEGER NOT NULL,
    attempts INTEGER NOT NULL,
    next_attempt INTEGER,
    body BLOB NOT NULL
) STRICT;
CREATE INDEX outbox_message_by_recipient ON outbox_message (channel, recipient, created);
CREATE INDEX outbox_message_pending ON outbox_message (channel, recipient, next_attempt) WHERE next_attempt IS NOT NULL;

CREATE TABLE outbox_total (
    channel TEXT PRIMARY KEY,
    delivered INTEGER NOT NULL DEFAULT 0,
    failed_attempts INTEGER NOT NULL DEFAULT 0,
    abandoned INTEGER NOT NULL DEFAULT 0
) STRICT;
INSERT INTO outbox_total (channel) VALUES ('mail'), ('webhook');
