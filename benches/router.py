"""A router that speaks RTR version 1 (RFC 8210), and the race to give it a full table."""

import json
import shutil
import socket
import struct
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import PATIENCE, Command, expect, free_port, memory, row, running

HEADER = struct.Struct("!BBHI")
NOTIFY, SERIAL_QUERY, RESET_QUERY, IPV4, IPV6, END_OF_DATA, CACHE_RESET, ERROR = 0, 1, 2, 4, 6, 7, 8, 10
END_LENGTH = 24
PEERS = ("routinator", "stayrtr")
# A slow cache would take a quarter of an hour over a hundred tables.
LONGEST_RACE = 30.0


class Router:
    def __init__(self, port: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE)
        self.stream = self.socket.makefile("rb")
        self.session, self.serial, self.vrps = 0, b"", 0
        self.socket.sendall(HEADER.pack(1, RESET_QUERY, 0, 8))
        self.size = self.read_answer()

    def read(self) -> tuple[int, int, bytes]:
        header = self.stream.read(HEADER.size)
        if len(header) < HEADER.size or header[1] in (CACHE_RESET, ERROR):
            raise ConnectionError(f"the cache has no answer: {header!r}")
        _, kind, session, length = HEADER.unpack(header)
        return kind, session, self.stream.read(length - HEADER.size)

    def read_answer(self) -> int:
        size = 0
        while True:
            kind, session, body = self.read()
            size += 0 if kind == NOTIFY else HEADER.size + len(body)
            if kind in (IPV4, IPV6):
                self.vrps += 1 if body[0] & 1 else -1
            elif kind == END_OF_DATA:
                self.session, self.serial = session, body[:4]
                return size

    def follow(self) -> None:
        """Waits to be told of a change, and fetches it."""
        expect("the type of an unasked PDU", self.read()[0], NOTIFY)
        self.socket.sendall(HEADER.pack(1, SERIAL_QUERY, self.session, 12) + self.serial)
        self.read_answer()

    def close(self) -> None:
        self.stream.close()
        self.socket.close()


def drain(port: int, size: int, deadline: float) -> int:
    """Takes a table of known size without parsing it, so that the cache is what is timed. Gives the bytes."""
    buffer = bytearray(1 << 18)
    with socket.create_connection(("127.0.0.1", port), PATIENCE) as connection:
        connection.sendall(HEADER.pack(1, RESET_QUERY, 0, 8))
        left = size - END_LENGTH
        while left:
            if time.perf_counter() > deadline:
                return size - left
            left -= connection.recv_into(buffer, min(left, len(buffer))) or sys.exit("the table was cut short")
        expect("the end of the table", connection.recv(2, socket.MSG_WAITALL), bytes([1, END_OF_DATA]))
    return size


def time_tables(name: str, pid: int, port: int, vrps: int) -> None:
    deadline = time.monotonic() + 120
    while True:
        try:
            router = Router(port)
            break
        except ConnectionError as error:
            if time.monotonic() > deadline:
                sys.exit(f"{name}: {error}")
            time.sleep(0.2)
    router.close()
    expect(f"{name}'s VRPs over RTR", router.vrps, vrps)
    for clients in (1, 100):
        before = peak = memory(pid)
        start, taken = time.perf_counter(), 0
        with ThreadPoolExecutor(clients) as pool:
            for transfer in [pool.submit(drain, port, router.size, start + LONGEST_RACE) for _ in range(clients)]:
                while not transfer.done():
                    peak = max(peak, memory(pid))
                    time.sleep(0.002)
                taken += transfer.result()
        seconds = time.perf_counter() - start
        share = taken / (clients * router.size)
        outcome = f"{seconds:8.3f} s" + ("" if share == 1 else f" and stopped at {share:.0%}")
        row(f"full table to {clients}: {name}", f"{outcome}, memory {before:.0f} to {peak:.0f} MB")


def time_peer(peer: str, csv: Path, work: Path) -> None:
    """The peer is handed our table as a file, so it need not validate first."""
    rows = [line.split(",") for line in csv.read_text().splitlines()[1:]]
    length = "maxLength" if peer == "stayrtr" else "maxPrefixLength"
    vrps = [{"asn": int(vrp[0].removeprefix("AS")), "prefix": vrp[1], length: int(vrp[2])} for vrp in rows]
    table, port = work / "table.json", free_port()
    command: Command
    if peer == "stayrtr":
        table.write_text(json.dumps({"roas": vrps}))
        command = [peer, "-cache", table, "-checktime=false", "-metrics.addr=", f"-bind=127.0.0.1:{port}"]
    else:
        slurm = {
            "slurmVersion": 1,
            "validationOutputFilters": {"prefixFilters": [], "bgpsecFilters": []},
            "locallyAddedAssertions": {"prefixAssertions": vrps, "bgpsecAssertions": []},
        }
        table.write_text(json.dumps(slurm))
        (config := work / "routinator.conf").write_text(f'repository-dir = "{work / peer}"\n')
        offline = ["--no-rir-tals", "--disable-rsync", "--disable-rrdp"]
        command = [peer, "-c", config, *offline, "-x", table, "server", "--rtr", f"127.0.0.1:{port}"]
    with running(command, subprocess.DEVNULL) as process:
        time_tables(peer, process.pid, port, len(vrps))


def installed_peers() -> list[str]:
    return [peer for peer in PEERS if shutil.which(peer)]
