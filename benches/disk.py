#!/usr/bin/env python3
"""How the state directory grows with a day's churn, and what retention gives back."""

import math
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

from common import Bench, Command, opened, parser, row

OBJECTS_A_DAY = 177_000
# A manifest, a CRL, and now and then a ROA.
OBJECTS_PER_CA = 2.1
PAST_RETENTION = timedelta(days=16)


def megabytes(state: Path) -> float:
    return sum(path.stat().st_blocks for path in state.rglob("*")) * 512 / 2**20


def kept_for_good(state: Path) -> tuple[int, float]:
    """The number of findings, and the megabytes of their tables and their evidence."""
    pages = """SELECT sum(pgsize) FROM dbstat JOIN sqlite_schema USING (name)
               WHERE aggregate = 1 AND (tbl_name LIKE 'finding%' OR tbl_name LIKE 'evidence%' OR tbl_name LIKE 'routine%')"""
    with closing(sqlite3.connect(state / "witness.sqlite")) as database:
        findings, size = database.execute(f"SELECT (SELECT count(*) FROM finding), ({pages})").fetchone()
    return findings, size / 2**20


def at(bench: Bench, time: datetime) -> Command:
    return [*bench.rrdp, "--time", f"{time:%Y-%m-%dT%H:%M:%SZ}"]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--objects", type=int, default=OBJECTS_A_DAY, help="new objects to publish in a day")
    arguments.add_argument("--scans", type=int, default=6, help="scans to spread them over")
    arguments.add_argument("--days", type=int, default=2, help="how often to repeat it, each time after retention")
    options = arguments.parse_args()
    with opened(options.tree, options.build) as bench, bench.publisher() as publisher:
        state = bench.scanned_state()
        row("after the first scan", f"{megabytes(state):8.1f} MB")
        now = datetime.now(UTC)
        for day in range(1, options.days + 1):
            size, objects, kept = megabytes(state), publisher.new_objects, kept_for_good(state)
            while (left := objects + options.objects - publisher.new_objects) > 0:
                share = min(options.objects / options.scans, left)
                publisher.tell(f"churn {math.ceil(share / OBJECTS_PER_CA)}", "publish")
                bench.scan(state, at(bench, now), publisher.vrps)
            growth, objects = megabytes(state) - size, publisher.new_objects - objects
            row(f"day {day}: growth with {objects} new objects", f"{growth:8.1f} MB")
            row(f"  scaled to {OBJECTS_A_DAY}", f"{growth * OBJECTS_A_DAY / objects:8.1f} MB")
            now += PAST_RETENTION
            row(f"  the scan {PAST_RETENTION.days} days later", bench.scan(state, at(bench, now), publisher.vrps))
            row("  growth that is left after it", f"{megabytes(state) - size:8.1f} MB")
            findings, share = (after - before for before, after in zip(kept, kept_for_good(state), strict=True))
            row(f"  of which {findings} findings with their evidence", f"{share:8.1f} MB")


if __name__ == "__main__":
    main()
