"""A running `serve` that scans when it is told to, and the mail server that it writes to."""

import http.client
import json
import queue
import signal
import socketserver
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from common import PATIENCE, SERVICE_ENVIRONMENT, Bench, Command, Publisher, expect, free_port, running

# The generator's first CA, which lies below the largest intermediate.
HOLDER, PREFIX, ASN = "watched", "1.0.0.0/24", "AS200000"
WATCH = f'[[holder]]\nname = "{HOLDER}"\nemail = ["noc@watched.example"]\nresources = ["1.0.0.0/17", "{ASN}"]\n'


class Mail(NamedTuple):
    arrived: float
    text: bytes


class Scan(NamedTuple):
    ended: float
    seconds: float
    vrps: int


@contextmanager
def mail_server(inbox: "queue.Queue[Mail]") -> Iterator[int]:
    class Session(socketserver.StreamRequestHandler):
        def handle(self) -> None:
            # The service is killed at the end, with its connection open.
            with suppress(ConnectionResetError):
                self.converse()

        def converse(self) -> None:
            self.wfile.write(b"220 bench\r\n")
            for line in self.rfile:
                if line == b"DATA\r\n":
                    self.wfile.write(b"354 go on\r\n")
                    text = b"".join(iter(lambda: self.rfile.readline() or b".\r\n", b".\r\n"))
                    inbox.put(Mail(time.perf_counter(), text))
                self.wfile.write(b"221 bye\r\n" if line == b"QUIT\r\n" else b"250 ok\r\n")

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Session) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


class Daemon:
    def __init__(self, bench: Bench, publisher: Publisher) -> None:
        self.bench, self.publisher, self.state = bench, publisher, bench.scanned_state()
        self.config, self.watch = bench.work / "config.toml", bench.work / "watch.toml"
        self.http, self.rtr, self.bmp = free_port(), free_port(), free_port()
        self.settings = ""
        self.failures: set[str] = set()
        self.inbox: queue.Queue[Mail] = queue.Queue()
        self.scans: queue.Queue[Scan | str] = queue.Queue()

    @contextmanager
    def started(self) -> Iterator[None]:
        self.watch.write_text(WATCH)
        self.set_interval("24h")
        with mail_server(self.inbox) as smtp:
            command: Command = [
                *("env", *(f"{name}={value}" for name, value in SERVICE_ENVIRONMENT.items())),
                *(self.bench.witness, "serve", "--config", self.config, "--state", self.state, "--watch", self.watch),
                *("--tal", self.bench.tals, *self.bench.rrdp, "--log-format", "json", "--log-level", "info"),
                *("--http", f"127.0.0.1:{self.http}", "--rtr", f"127.0.0.1:{self.rtr}"),
                *("--bmp", f"127.0.0.1:{self.bmp}"),
                *("--smtp", f"smtp://127.0.0.1:{smtp}", "--mail-from", "witness@bench.example"),
            ]
            with running(command, subprocess.PIPE) as self.process:
                threading.Thread(target=self.read_log, daemon=True).start()
                yield

    def set_interval(self, interval: str) -> None:
        notify = '[notify]\nhold-down = "off"\nmessages-per-hour = 1000'
        self.config.write_text(f'interval = "{interval}"\n{self.settings}\n{notify}\n')

    def configure(self, settings: str) -> None:
        """For the next scan."""
        self.settings = settings
        self.set_interval("24h")

    def read_log(self) -> None:
        assert self.process.stderr
        line = ""
        for line in self.process.stderr:
            entry = json.loads(line) if line.startswith("{") else {"level": "ERROR"}
            fields = entry.get("fields", entry)
            if fields.get("message") == "scanned":
                self.scans.put(Scan(time.perf_counter(), float(fields["seconds"]), int(fields["vrps"])))
            elif entry["level"] == "ERROR":
                self.scans.put(line)
        self.scans.put(f"it stopped after {line}")

    def next_scan(self) -> Scan:
        scan = self.scans.get(timeout=PATIENCE)
        if isinstance(scan, str):
            sys.exit(f"serve: {scan}")
        return scan

    def scan(self) -> Scan:
        """A reload ends the pause between scans."""
        self.process.send_signal(signal.SIGHUP)
        scan = self.next_scan()
        expect("the VRPs of a scan", scan.vrps, self.publisher.vrps)
        return scan

    @contextmanager
    def scanning(self) -> Iterator[None]:
        """Scans follow each other without a pause."""
        self.set_interval("10ms")
        try:
            self.scan()
            yield
        finally:
            self.pause()

    def pause(self) -> None:
        self.set_interval("24h")
        self.process.send_signal(signal.SIGHUP)
        while self.api("status")["scanner"]["interval_seconds"] < 3600:
            time.sleep(0.02)
        # The scan that follows the reload has begun by now.
        time.sleep(0.3)
        while self.api("status")["scanner"]["scanning_since"]:
            time.sleep(0.02)
        time.sleep(0.05)
        while not self.scans.empty():
            self.next_scan()
        self.scan()

    def get(self, path: str) -> bytes:
        connection = http.client.HTTPConnection("127.0.0.1", self.http, timeout=PATIENCE)
        connection.request("GET", path)
        response = connection.getresponse()
        body = response.read()
        connection.close()
        if response.status != 200:
            self.failures.add(f"the status of {path}: {response.status}, should be 200")
        return body

    def api(self, route: str) -> Any:
        return json.loads(self.get(f"/api/v1/{route}"))

    def forget_mail(self) -> None:
        time.sleep(0.5)
        while not self.inbox.empty():
            self.inbox.get()
