"""Gives a state directory a long history, by repeating the events that it has as those of further scans."""

import sqlite3
import sys
from contextlib import closing
from pathlib import Path

COPY = (
    "INSERT INTO scan SELECT :scan, time, json_set(summary, '$.id', :scan) FROM scan WHERE id = :scan - 1",
    """INSERT INTO finding
       SELECT :last + place, :scan, :scan, :time, NULL, NULL, kind, object, severity, uri,
              json_set(body, '$.id', :last + place, '$.first_seen', strftime('%Y-%m-%dT%H:%M:%SZ', :time, 'unixepoch'))
       FROM model CROSS JOIN finding ON id = event""",
    "INSERT INTO finding_impact SELECT :last + place, record FROM model CROSS JOIN finding_impact ON finding = event",
    "INSERT INTO finding_tag SELECT tag, :last + place FROM model_tag",
)


def lengthen(state: Path, findings: int) -> int:
    """Call between scans. Gives the number of findings, which is at least the one asked for."""
    with closing(sqlite3.connect(state / "witness.sqlite", timeout=60)) as database:
        database.executescript("""
            PRAGMA cache_size = -262144;
            CREATE TEMP TABLE model (place INTEGER PRIMARY KEY, event INTEGER UNIQUE);
            INSERT INTO model (event) SELECT id FROM finding WHERE body ->> 'event' AND body ->> 'holders' = '[]';
            CREATE TEMP TABLE model_tag AS SELECT tag, place FROM finding_tag JOIN model ON finding = event;
        """)
        (events,) = database.execute("SELECT count(*) FROM model").fetchone()
        if not events:
            sys.exit("there are no events to repeat: run `trend` or `scans` first")
        scan, time = database.execute("SELECT id, time FROM scan ORDER BY id DESC LIMIT 1").fetchone()
        (last,) = database.execute("SELECT max(id) FROM finding").fetchone()
        while last < findings:
            scan += 1
            for statement in COPY:
                database.execute(statement, {"scan": scan, "time": time, "last": last})
            last += events
        database.commit()
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return int(last)
