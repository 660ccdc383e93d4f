#!/usr/bin/env python3
"""How the state directory grows with a day's churn, and what retention gives back."""

import math
from datetime import UTC, datetime, timedelta
from pathlib import Path

from common import opened, parser, row

OBJECTS_A_DAY = 177_000
# A manifest, a CRL, and now and then a ROA.
OBJECTS_PER_CA = 2.1
PAST_RETENTION = timedelta(days=16)


def megabytes(state: Path) -> float:
    return sum(path.stat().st_blocks for path in state.rglob("*")) * 512 / 2**20


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--objects", type=int, default=OBJECTS_A_DAY, help="new objects to publish")
    arguments.add_argument("--scans", type=int, default=6, help="scans to spread them over")
    options = arguments.parse_args()
    with opened(options.tree, options.build) as bench, bench.publisher() as publisher:
        state = bench.scanned_state()
        first = megabytes(state)
        row("after the first scan", f"{first:8.1f} MB")
        while publisher.new_objects < options.objects:
            share = min(options.objects / options.scans, options.objects - publisher.new_objects)
            publisher.tell(f"churn {math.ceil(share / OBJECTS_PER_CA)}", "publish")
            bench.scan(state, bench.rrdp, publisher.vrps)
        growth = megabytes(state) - first
        row(f"growth with {publisher.new_objects} new objects", f"{growth:8.1f} MB")
        row(f"  scaled to {OBJECTS_A_DAY}", f"{growth * OBJECTS_A_DAY / publisher.new_objects:8.1f} MB")
        later = datetime.now(UTC) + PAST_RETENTION
        cost = bench.scan(state, [*bench.rrdp, "--time", f"{later:%Y-%m-%dT%H:%M:%SZ}"], publisher.vrps)
        row(f"the scan {PAST_RETENTION.days} days later", cost)
        row("growth that is left after it", f"{megabytes(state) - first:8.1f} MB")


if __name__ == "__main__":
    main()
