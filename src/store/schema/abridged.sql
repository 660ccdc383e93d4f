-- A registry's edition without its tens of thousands of certificates, for questions about one chain. Optional.
CREATE TABLE edition_abridged (
    point BLOB NOT NULL UNIQUE,
    record BLOB NOT NULL,
    -- The hashes and resources of those certificates.
    delegations BLOB NOT NULL
) STRICT;
