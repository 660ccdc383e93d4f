#!/usr/bin/env python3
"""The figures of one run of `serve`, which follows the tree over RRDP."""

import argparse
import os
import queue
import signal
import sys
import time
from functools import partial
from ipaddress import IPv4Address
from statistics import median

import router
from announced import routes
from common import Command, expect, measure, memory, opened, parser, row
from daemon import ASN, HOLDER, PREFIX, WATCH, Daemon
from history import lengthen

# A minute of the real RPKI's 177,000 new objects a day.
CAS_A_MINUTE = 60
MAIL_PATIENCE = 120


def spread(seconds: list[float]) -> str:
    return f"{median(seconds) * 1000:8.1f} ms median {max(seconds) * 1000:8.1f} ms worst"


def scans(daemon: Daemon, options: argparse.Namespace) -> None:
    for label, change in (("no change", ()), ("1% of CAs changed", (daemon.bench.one_percent, "publish"))):
        own, whole = [], []
        for _ in range(options.repeat):
            daemon.publisher.tell(*change)
            start = time.perf_counter()
            scan = daemon.scan()
            own.append(scan.seconds)
            whole.append(scan.ended - start)
        row(f"scan, {label}", spread(own))
        row("  with the reload before it and the feed's update after", spread(whole))


def holders(daemon: Daemon, options: argparse.Namespace) -> None:
    """The same scans with many holders, every second of which declares its ROAs."""
    count = min(options.holders, daemon.bench.cas)
    roas: dict[str, list[str]] = {}
    for line in daemon.bench.export(daemon.state).read_text().splitlines()[1:]:
        asn, prefix, longest, _ = line.split(",")
        roas.setdefault(asn, []).append(f"{prefix}-{longest} {asn}")
    tables = [WATCH]
    for number in range(1, count):
        index = number * (daemon.bench.cas // count)
        asn = f"AS{200_000 + index}"
        resources = [f"{IPv4Address((1 << 24) + (index << 15))}/17", f"2a00:{index:x}::/32", asn]
        declared = f"roas = {roas.get(asn, [])}\n" if number % 2 else ""
        tables.append(f"[[holder]]\nname = 'm{index}'\nresources = {resources}\n{declared}")
    daemon.watch.write_text("".join(tables))
    row(f"with {count} holders: the scan that takes their baseline", f"{daemon.scan().seconds:8.3f} s")
    expect("the verdicts", {holder["verdict"] for holder in daemon.api("status")["holders"]}, {"fine"})
    scans(daemon, options)
    daemon.watch.write_text(WATCH)
    daemon.scan()


def delay(daemon: Daemon, _: argparse.Namespace) -> None:
    """With no pause between scans; in service, the wait for the next one comes on top."""
    client = router.Router(daemon.rtr)
    daemon.forget_mail()
    with daemon.scanning():
        daemon.publisher.tell("revoke-roa")
        start = time.perf_counter()
        daemon.publisher.tell("publish")
        client.follow()
        row("from a ROA's revocation to the router's withdrawal", f"{time.perf_counter() - start:8.3f} s")
        expect("the router's VRPs", client.vrps, daemon.publisher.vrps)
        mail = daemon.inbox.get(timeout=MAIL_PATIENCE)
        expect("the mail names the prefix", PREFIX.encode() in mail.text, True)
        row("from a ROA's revocation to the mail", f"{mail.arrived - start:8.3f} s")
    client.close()
    daemon.publisher.tell("restore-roa", "publish")
    daemon.scan()


def network(daemon: Daemon, options: argparse.Namespace) -> None:
    """The same delays from the start of a scan, among slow, failing and dripping repositories."""
    daemon.publisher.tell("roughen")
    row("on a rough network: the scan in which repositories begin to hang", f"{daemon.scan().seconds:8.3f} s")
    to_router, to_mail = [], []
    for _ in range(options.repeat):
        # A router is notified once a minute at most (RFC 8210, 8.2), so each sample has its own.
        client = router.Router(daemon.rtr)
        daemon.forget_mail()
        daemon.publisher.tell("revoke-roa", "publish")
        start = time.perf_counter()
        daemon.process.send_signal(signal.SIGHUP)
        client.follow()
        to_router.append(time.perf_counter() - start)
        expect("the router's VRPs", client.vrps, daemon.publisher.vrps)
        mail = daemon.inbox.get(timeout=MAIL_PATIENCE)
        expect("the mail names the prefix", PREFIX.encode() in mail.text, True)
        to_mail.append(mail.arrived - start)
        daemon.next_scan()
        daemon.publisher.tell("restore-roa", "publish")
        daemon.scan()
        client.close()
    row("  from the poll to the router's withdrawal", spread(to_router))
    row("  from the poll to the mail", spread(to_mail))
    daemon.publisher.tell("smoothen")


def rtr(daemon: Daemon, options: argparse.Namespace) -> None:
    router.time_tables("rpki-witness", daemon.process.pid, daemon.rtr, daemon.publisher.vrps)
    for peer in options.peers:
        router.time_peer(peer, daemon.bench.export(daemon.state), daemon.bench.work)


def trend(daemon: Daemon, options: argparse.Namespace) -> None:
    sizes = []
    for number in range(1, options.scans + 1):
        daemon.publisher.tell(f"churn {options.churn}", "publish")
        daemon.scan()
        sizes.append(memory(daemon.process.pid))
        if number % max(1, options.scans // 10) == 0:
            row(f"memory up to scan {number}, with churn", f"{median(sizes):8.0f} MB median {max(sizes):8.0f} MB most")
            sizes.clear()


def history(daemon: Daemon, options: argparse.Namespace) -> None:
    row("findings in the history", f"{lengthen(daemon.state, options.findings):8}")
    os.sync()


def latency(daemon: Daemon, options: argparse.Namespace) -> None:
    for command in ("revoke-roa", "restore-roa"):
        daemon.publisher.tell(command, "publish")
        daemon.scan()
    finding = daemon.api(f"findings?scope=all&holder={HOLDER}")["findings"][0]["id"]
    past = daemon.api("findings/1")["first_seen"]
    questions = [
        *("status", "findings", "findings?scope=all", f"findings?scope=all&prefix={PREFIX}", f"findings/{finding}"),
        *(f"findings/{finding}/vrps_lost", "vrps", f"vrps?prefix={PREFIX}", f"vrps?asn={ASN}", "router-keys", "aspas"),
        *("repositories", "objects", "objects?problems", "objects?uri=/m1/", f"vrps?asn={ASN}&at={past}"),
        *(f"findings?scope=all&{part}" for part in (f"holder={HOLDER}", f"asn={ASN}", "kind=limit", "uri=/m0/")),
    ]
    pages = ["/", "/findings", f"/findings/{finding}", f"/holders/{HOLDER}", "/repositories", "/metrics"]
    pages += [
        *(f"/search?q={text}" for text in (PREFIX, ASN, "/m0/", "nowhere")),
        f"/?at={past}",
        f"/holders/{HOLDER}?at={past}",
    ]
    paths = [*pages, *(f"/api/v1/{route}" for route in questions)]

    def fetch(path: str) -> float:
        start = time.perf_counter()
        daemon.get(path)
        return time.perf_counter() - start

    def explain(question: str) -> float:
        files: Command = ["--state", daemon.state, "--watch", daemon.watch]
        return measure([daemon.bench.witness, "explain", *question.split(), *files]).wall

    probes = {path: partial(fetch, path) for path in paths}
    probes |= {f"explain {words}": partial(explain, words) for words in (PREFIX, ASN, f"{PREFIX} --at {past}")}
    for name, probe in probes.items():
        row(f"idle: {name}", spread([probe() for _ in range(options.repeat)]))
    busy: dict[str, list[float]] = {name: [] for name in probes}
    with daemon.scanning():
        for _ in range(options.repeat):
            daemon.publisher.tell(daemon.bench.one_percent, "publish")
            for name, probe in probes.items():
                busy[name].append(probe())
    for name, seconds in busy.items():
        row(f"scanning: {name}", spread(seconds))


def revocation(daemon: Daemon, _: argparse.Namespace) -> None:
    before = daemon.publisher.vrps
    daemon.forget_mail()
    daemon.publisher.tell("revoke-ca", "publish")
    start = time.perf_counter()
    scan = daemon.scan()
    row(f"revocation of a CA above {before - scan.vrps} VRPs: found", f"{scan.ended - start:8.3f} s")
    mail = daemon.inbox.get(timeout=MAIL_PATIENCE)
    row("  mail", f"{mail.arrived - start:8.3f} s, {len(mail.text)} bytes")
    findings = [finding for finding in daemon.api("findings")["findings"] if finding["state"] == "opened"]
    if len(findings) != 1:
        daemon.failures.add(f"the revocation opened {len(findings)} findings, should be 1")
    for path in (f"/api/v1/findings/{findings[0]['id']}", f"/findings/{findings[0]['id']}", "/"):
        start = time.perf_counter()
        body = daemon.get(path)
        row(f"  {path}", f"{time.perf_counter() - start:8.3f} s, {len(body)} bytes")
    daemon.publisher.tell(f"churn {CAS_A_MINUTE}", "publish")
    row("  a scan while that finding is open", f"{daemon.scan().seconds:8.3f} s")
    daemon.publisher.tell("restore-ca", "publish")
    start = time.perf_counter()
    row("  restored", f"{daemon.scan().ended - start:8.3f} s")


# The made-up routes are invalid in the many holders' space, so those come first.
# The history repeats the trend's events, and latency is measured with it. Fetches go on hanging after `network`.
PARTS = {
    part.__name__: part for part in (scans, holders, routes, delay, rtr, trend, history, latency, revocation, network)
}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to run, in order")
    arguments.add_argument("--repeat", type=int, default=5, help="samples of each scan and request")
    arguments.add_argument("--holders", type=int, default=2000, help="holders in the large watch file")
    arguments.add_argument("--routes", type=int, default=1_300_000, help="routes in the table")
    arguments.add_argument("--scans", type=int, default=500, help="scans in the trend")
    arguments.add_argument("--churn", type=int, default=CAS_A_MINUTE, help="CAs that change before each of them")
    arguments.add_argument("--findings", type=int, default=500_000, help="findings in the long history")
    arguments.add_argument("--peers", nargs="*", choices=router.PEERS, default=router.installed_peers())
    options = arguments.parse_args()
    with opened(options.tree, options.build) as bench, bench.publisher() as publisher:
        daemon = Daemon(bench, publisher)
        start = time.perf_counter()
        with daemon.started():
            scan = daemon.next_scan()
            expect("the VRPs after a restart", scan.vrps, bench.vrps)
            row("from a restart to the end of its first scan", f"{scan.ended - start:8.3f} s")
            for part in options.only:
                try:
                    PARTS[part](daemon, options)
                except (SystemExit, OSError, queue.Empty) as error:
                    # The other parts are still worth their time.
                    row(f"FAILED: {part}", repr(error))
                    daemon.failures.add(f"{part}: {error!r}")
                row(f"peak memory after `{part}`", f"{memory(daemon.process.pid, 'VmHWM'):8.0f} MB")
        if daemon.failures:
            sys.exit("\n".join(["FAILED, so these figures are void:", *sorted(daemon.failures)]))


if __name__ == "__main__":
    main()
