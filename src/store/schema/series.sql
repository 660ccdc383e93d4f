-- The worst that each trust anchor saw in runs of 1, 8, 64… scans. A plot of any length of history reads a few hundred
-- rows, and still shows a dip that lasted one scan. Run `n` of a width begins with scan `n * width`.
CREATE TABLE anchor_series (
    width INTEGER NOT NULL,
    run INTEGER NOT NULL,
    -- Empty for the findings under no one trust anchor, such as those on a repository.
    anchor TEXT NOT NULL,
    fewest_vrps INTEGER NOT NULL,
    -- Open findings above `info`.
    most_alarms INTEGER NOT NULL,
    PRIMARY KEY (width, run, anchor)
) STRICT, WITHOUT ROWID;

-- The scans so far. A finding counts with its last severity, and an acknowledgement from the scan after it.
WITH
    widths (width) AS (VALUES (1), (8), (64), (512), (4096), (32768)),
    changes (scan, anchor, vrps, change) AS (
        SELECT scan.id, value ->> 'name', value ->> 'vrps', 0 FROM scan, json_each(summary, '$.trust_anchors')
        UNION ALL
        SELECT id, '', 0, 0 FROM scan
        UNION ALL
        SELECT opened_scan, coalesce(body ->> 'trust_anchor', ''), NULL, 1 FROM finding WHERE severity > 0
        UNION ALL
        SELECT closed_scan + (acknowledged_at IS NOT NULL), coalesce(body ->> 'trust_anchor', ''), NULL, -1
            FROM finding WHERE severity > 0 AND closed_scan IS NOT NULL
    ),
    counts AS (SELECT scan, anchor, vrps, sum(change) OVER (PARTITION BY anchor ORDER BY scan) AS alarms FROM changes)
INSERT INTO anchor_series
    SELECT width, scan / width, anchor, min(vrps), max(alarms) FROM counts, widths WHERE vrps IS NOT NULL GROUP BY 1, 2, 3;
