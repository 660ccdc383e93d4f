#!/usr/bin/env python3
"""Race rpki-witness against the validators on PATH: from a mirror, over RRDP, and again after 1% of CAs changed."""

import os
import shutil
import subprocess
from collections.abc import Callable

from common import Bench, Command, Cost, count_rows, expect, measure, opened, parser, row, set_cached

PEERS = {"fort": "mirror", "rpki-client": "mirror", "routinator": "rrdp"}


def peer_command(bench: Bench, peer: str) -> Command:
    """Each writes WORK/out/csv."""
    out, cache = bench.work / "out", bench.work / peer
    if peer == "routinator":
        (config := bench.work / "routinator.conf").write_text(f'repository-dir = "{cache}"\n')
        trust: Command = ["--no-rir-tals", "--extra-tals-dir", bench.tals, "--rrdp-root-cert", bench.root]
        return [peer, "-c", config, *trust, "--allow-dubious-hosts", "--disable-rsync", "vrps", "-o", out / "csv"]
    # Links, since a validator may delete from what it takes for its cache.
    subprocess.run(["cp", "-rl", bench.tree / "first", cache], check=True)
    if peer == "fort":
        offline: Command = ["--mode=standalone", "--work-offline", "--local-repository", cache]
        return [peer, *offline, "--tal", bench.tals, "--output.roa", out / "csv"]
    tals = sorted(bench.tals.iterdir())
    for tal in tals:
        (folder := cache / "ta" / tal.stem).mkdir(parents=True)
        shutil.copy(next(cache.glob(f"localhost*/{tal.stem}/{tal.stem}.cer")), folder)
    return [peer, "-n", "-c", *(f"-t{tal}" for tal in tals), "-d", cache, out]


def time_peer(bench: Bench, peer: str, vrps: int) -> Cost:
    (csv := bench.work / "out/csv").unlink(missing_ok=True)
    command = peer_command(bench, peer)
    if PEERS[peer] == "mirror":
        set_cached(bench.tree / "first", True)
    os.sync()
    cost = measure(command)
    expect(f"{peer}'s VRPs", count_rows(csv), vrps)
    return cost


def compare(bench: Bench, leg: str, ours: Callable[[], Cost], peers: list[str], vrps: int) -> None:
    """Runs before and after each peer, and takes the mean: a shared machine's speed drifts over minutes."""
    before = ours()
    row(f"{leg}: rpki-witness", before)
    for peer in peers:
        cost, after = time_peer(bench, peer, vrps), ours()
        row(f"{leg}: {peer}", f"{cost}   ours/theirs {(before.wall + after.wall) / 2 / cost.wall:.3f}")
        row(f"{leg}: rpki-witness", before := after)


def from_mirror(bench: Bench, peers: list[str]) -> None:
    state = bench.work / "mirror-state"

    def scan(*options: str, cached: bool = True) -> Cost:
        set_cached(bench.tree / "first", cached)
        return bench.scan(state, [*bench.mirror, *options], bench.vrps)

    def first_scan(cached: bool = True) -> Cost:
        shutil.rmtree(state, ignore_errors=True)
        return scan(cached=cached)

    row("mirror, not cached: rpki-witness", first_scan(cached=False))
    row("mirror, again: rpki-witness", scan())
    row("mirror, again with --full: rpki-witness", scan("--full"))
    # As after an upgrade, no earlier result holds.
    row("mirror, again under other rules: rpki-witness", scan("--strict"))
    compare(bench, "mirror", first_scan, peers, bench.vrps)


def over_rrdp(bench: Bench, peers: list[str]) -> None:
    with bench.publisher() as publisher:

        def next_scan() -> Cost:
            return bench.scan(bench.scanned_state(), bench.rrdp, publisher.vrps)

        compare(bench, "rrdp-first", bench.first_scan, peers, bench.vrps)
        publisher.tell(bench.one_percent, "publish")
        compare(bench, "rrdp-next", next_scan, peers, publisher.vrps)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--only", choices=("mirror", "rrdp"))
    arguments.add_argument("--peers", nargs="*", choices=PEERS, default=[peer for peer in PEERS if shutil.which(peer)])
    options = arguments.parse_args()
    peers = {leg: [peer for peer in options.peers if PEERS[peer] == leg] for leg in PEERS.values()}
    with opened(options.tree, options.build) as bench:
        row("tree", f"{bench.cas} CAs, {bench.files} files, {bench.vrps} VRPs")
        (bench.work / "out").mkdir()
        (bench.work / "out").chmod(0o777)
        if options.only != "rrdp":
            from_mirror(bench, peers["mirror"])
        if options.only != "mirror":
            over_rrdp(bench, peers["rrdp"])


if __name__ == "__main__":
    main()
