"""A table of routes as a list, as an MRT dump of many peers, and as a router's BMP feed."""

import argparse
import gzip
import socket
import struct
import time
from collections.abc import Iterator
from ipaddress import IPv4Address
from pathlib import Path

from common import PATIENCE, memory, row
from daemon import ASN, Daemon

PEERS = 12
# The watched holder has the first 128 of these /24s, and announces none of them here.
FIRST, WATCHED = 1 << 24, 128
# Covered by the holder's first ROA, and longer than it allows.
INVALID = bytes([28, 1, 0, 0, 0])


def table(count: int) -> Iterator[tuple[int, int]]:
    """Each /24's address and origin."""
    return ((FIRST + (number << 8), 200_000 + number // WATCHED) for number in range(WATCHED, WATCHED + count))


def attributes(*path: int) -> bytes:
    return bytes([0x40, 1, 1, 0, 0x40, 2, 2 + 4 * len(path), 2, len(path)]) + struct.pack(f"!{len(path)}I", *path)


def nlri(address: int) -> bytes:
    return b"\x18" + address.to_bytes(4)[:3]


def write_list(path: Path, count: int) -> None:
    with gzip.open(path, "wt", compresslevel=1) as file:
        file.writelines(f"{origin}\t{IPv4Address(address)}/24\t300\n" for address, origin in table(count))


def write_dump(path: Path, count: int) -> None:
    def record(subtype: int, body: bytes) -> bytes:
        return struct.pack("!IHHI", 0, 13, subtype, len(body)) + body

    with gzip.open(path, "wb", compresslevel=1) as file:
        peers = b"".join(struct.pack("!BIII", 2, peer, peer + 1, 64_000 + peer) for peer in range(PEERS))
        file.write(record(1, struct.pack("!IHH", 0, 0, PEERS) + peers))
        entries, last = b"", 0
        for address, origin in table(count):
            if origin != last:
                paths = [attributes(64_000 + peer, 64_496, origin) for peer in range(PEERS)]
                entries = b"".join(struct.pack("!HIH", peer, 0, len(it)) + it for peer, it in enumerate(paths))
                last = origin
            file.write(record(2, bytes(4) + nlri(address) + struct.pack("!H", PEERS) + entries))


def update(withdrawn: bytes, path: bytes, announced: bytes) -> bytes:
    body = struct.pack("!H", len(withdrawn)) + withdrawn + struct.pack("!H", len(path)) + path + announced
    peer = bytes(22) + struct.pack("!III", 1, 64_496, 1) + bytes(8)
    message = peer + b"\xff" * 16 + struct.pack("!HB", 19 + len(body), 2) + body
    return struct.pack("!BIB", 3, 6 + len(message), 0) + message


def await_invalid(daemon: Daemon, count: int) -> None:
    deadline = time.perf_counter() + PATIENCE
    while len(daemon.api("findings?scope=open&kind=invalid-route")["findings"]) != count:
        if time.perf_counter() > deadline:
            raise TimeoutError(f"there are not {count} invalid-route findings")
        time.sleep(0.01)


def from_files(daemon: Daemon, count: int) -> None:
    for label, write in (("a list", write_list), (f"an MRT dump of {PEERS} peers", write_dump)):
        path = daemon.bench.work / "routes.gz"
        write(path, count)
        daemon.configure("")
        daemon.scan()
        before = memory(daemon.process.pid)
        Path(f"/proc/{daemon.process.pid}/clear_refs").write_text("5")
        daemon.configure(f'routes = "{path}"')
        start = time.perf_counter()
        row(f"{count} routes from {label}: read and scanned", f"{daemon.scan().ended - start:8.3f} s")
        if f"rpki_witness_routes {count}\n".encode() not in daemon.get("/metrics"):
            daemon.failures.add(f"{label} did not give {count} routes")
        added, peak = (memory(daemon.process.pid, name) - before for name in ("VmRSS", "VmHWM"))
        row("  memory added", f"{added:8.0f} MB, {peak:.0f} MB at the peak")
        row("  a scan with no change", f"{daemon.scan().seconds:8.3f} s")


def from_a_router(daemon: Daemon, count: int, repeat: int) -> None:
    own, before = attributes(64_496, int(ASN[2:])), memory(daemon.process.pid)
    messages = b"".join(update(b"", attributes(64_496, origin), nlri(address)) for address, origin in table(count))
    with socket.create_connection(("127.0.0.1", daemon.bmp)) as router:
        start = time.perf_counter()
        router.sendall(messages + update(b"", own, INVALID))
        await_invalid(daemon, 1)
        row(f"{count} routes over BMP: read and judged", f"{time.perf_counter() - start:8.3f} s")
        row("  memory added", f"{memory(daemon.process.pid) - before:8.0f} MB")

        def delays() -> str:
            seconds = []
            for _ in range(repeat):
                for message, findings in ((update(INVALID, b"", b""), 0), (update(b"", own, INVALID), 1)):
                    time.sleep(0.13)
                    start = time.perf_counter()
                    router.sendall(message)
                    await_invalid(daemon, findings)
                    seconds.append(time.perf_counter() - start)
            return f"{sorted(seconds)[repeat]:8.3f} s median {max(seconds):8.3f} s worst"

        row("from a BMP message to the finding, between scans", delays())
        with daemon.scanning():
            row("  while scans follow each other", delays())
        router.sendall(update(INVALID, b"", b""))
        await_invalid(daemon, 0)


def routes(daemon: Daemon, options: argparse.Namespace) -> None:
    """The dump stays loaded, so later parts run with routes."""
    from_files(daemon, options.routes)
    from_a_router(daemon, options.routes, options.repeat)
