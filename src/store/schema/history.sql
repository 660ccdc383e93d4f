-- What lets a question about one prefix or AS be answered without reading everything.

-- For each point that the latest scan reached, just enough to tell whether it is worth loading.
CREATE TABLE point_outline (
    point BLOB PRIMARY KEY,
    record BLOB NOT NULL
) STRICT, WITHOUT ROWID;

-- A VRP's key ends in its origin. Present VRPs are found through the outlines, so a first scan writes nothing here.
CREATE INDEX payload_gone_by_origin ON payload (substr(key, -4)) WHERE gone_scan IS NOT NULL;

CREATE INDEX finding_alarms ON finding (opened_scan) WHERE severity > 0;
