"""What the benchmarks share: options, the tree, its RRDP server, and measured commands."""

import argparse
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

Command = Sequence[str | Path]
PATIENCE = 600.0
# Neither the user's own settings nor a proxy may lead a run away from loopback.
ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith("RPKI_WITNESS_") and not name.lower().endswith("_proxy")
}
# As in the systemd unit and the image.
SERVICE_ENVIRONMENT = {"MALLOC_MMAP_THRESHOLD_": "1048576"}


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.wall:8.2f} s wall {self.cpu:8.2f} s CPU {self.megabytes:6.0f} MB"


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    target = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).parent.parent / "target"))
    result.add_argument("tree", type=Path, help="a directory that `generate` wrote")
    result.add_argument("--build", type=Path, default=target / "release", help="has rpki-witness and examples/generate")
    return result


def row(label: str, figures: object) -> None:
    print(f"{label:<58} {figures}", flush=True)


def expect(what: str, got: object, wanted: object) -> None:
    if got != wanted:
        sys.exit(f"{what}: {got}, should be {wanted}")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def measure(command: Command) -> Cost:
    """Peak memory is that of the largest process, and never below this script's own."""
    with tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=errors, env=ENVIRONMENT
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            sys.exit(f"{command[0]} ended with {process.returncode}:\n{errors.read()[-2000:].decode(errors='replace')}")
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


@contextmanager
def running(command: Command, errors: int | IO[bytes] | None = None) -> Iterator["subprocess.Popen[str]"]:
    pipe = subprocess.PIPE
    process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, text=True, env=ENVIRONMENT)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def memory(pid: int, field: str = "VmRSS") -> float:
    """In megabytes. VmHWM is the peak."""
    return int(Path(f"/proc/{pid}/status").read_text().split(f"{field}:")[1].split()[0]) / 1024


def set_cached(tree: Path, cached: bool) -> None:
    """Brings a tree's files into the page cache, or takes them out, so that no run gains from the one before it."""
    os.sync()
    for folder, _, names in os.walk(tree):
        for name in names:
            descriptor = os.open(f"{folder}/{name}", os.O_RDONLY)
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_WILLNEED if cached else os.POSIX_FADV_DONTNEED)
            os.close(descriptor)


def count_rows(csv: Path) -> int:
    with csv.open("rb") as lines:
        return sum(1 for _ in lines) - 1


class Publisher:
    """`generate --serve`, and the counts that it last gave."""

    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self.process = process
        self.vrps, self.new_objects = self.answer()

    def answer(self) -> tuple[int, int]:
        assert self.process.stdout
        vrps, objects = (self.process.stdout.readline() or sys.exit("the RRDP server stopped")).split()
        return int(vrps), int(objects)

    def tell(self, *commands: str) -> None:
        for command in commands:
            print(command, file=self.process.stdin, flush=True)
            self.vrps, self.new_objects = self.answer()


class Bench:
    """A tree, the programs under test, and a directory that lasts for one run."""

    def __init__(self, tree: Path, build: Path, work: Path) -> None:
        self.tree, self.work, self.tals = tree, work, tree / "tals"
        self.witness, self.generate = build / "rpki-witness", build / "examples/generate"
        facts = json.loads((tree / "facts.json").read_text())
        self.cas, self.files, self.vrps = int(facts["cas"]), int(facts["files"]), int(facts["vrps"])
        self.one_percent = f"churn {max(1, self.cas // 100)}"
        self.root, self.first_state = tree / "root.pem", tree / "first-state"
        self.mirror: Command = ["--mirror", tree / "first"]
        self.rrdp: Command = ["--transport", "rrdp", "--allow-private-hosts", "--root-cert", self.root]

    @contextmanager
    def publisher(self) -> Iterator[Publisher]:
        with running([self.generate, self.tree, "--serve"]) as process:
            yield Publisher(process)

    def export(self, state: Path) -> Path:
        csv = self.work / "vrps.csv"
        with csv.open("wb") as out:
            command: Command = [self.witness, "vrps", "--state", state, "--format", "csv"]
            subprocess.run(command, stdout=out, check=True, env=ENVIRONMENT)
        return csv

    def scan(self, state: Path, options: Command, vrps: int) -> Cost:
        os.sync()
        cost = measure([self.witness, "scan", "--state", state, "--tal", self.tals, *options])
        expect("rpki-witness's VRPs", count_rows(self.export(state)), vrps)
        return cost

    def first_scan(self) -> Cost:
        """Over RRDP, before any change. Its state is kept in the tree for later runs."""
        state = self.work / "first-state"
        cost = self.scan(state, self.rrdp, self.vrps)
        shutil.rmtree(self.first_state, ignore_errors=True)
        state.rename(self.first_state)
        return cost

    def scanned_state(self) -> Path:
        if not self.first_state.exists():
            row("first scan", self.first_scan())
        state = self.work / "state"
        shutil.rmtree(state, ignore_errors=True)
        shutil.copytree(self.first_state, state)
        os.sync()
        return state


@contextmanager
def opened(tree: Path, build: Path) -> Iterator[Bench]:
    if not (tree / "facts.json").exists():
        sys.exit(f"{tree} has no facts.json: write a tree there with `generate`")
    with tempfile.TemporaryDirectory(prefix="run-", dir=tree.resolve()) as work:
        # rpki-client gives up root, and must still get in.
        os.chmod(work, 0o755)
        yield Bench(tree.resolve(), build.resolve(), Path(work))
