#!/usr/bin/env python3
"""First scans at two sizes, ten times apart: of the tree, of one CA's ROAs, and of one CRL."""

import json
import shutil
from pathlib import Path

from common import Cost, measure, opened, parser, row


def first_scan(tree: Path, build: Path) -> Cost:
    with opened(tree, build) as bench:
        return bench.scan(bench.work / "state", bench.mirror, bench.vrps)


def main() -> None:
    arguments = parser(__doc__)
    parts = ("cas", "roas", "revoked")
    arguments.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments.add_argument("--roas", type=int, default=20_000, help="ROAs of the large CA")
    arguments.add_argument("--revoked", type=int, default=200_000, help="entries of the large CRL")
    arguments.add_argument("--prepare", action="store_true", help="only write the other trees, which TREE keeps")
    options = arguments.parse_args()
    cas = json.loads((options.tree / "facts.json").read_text())["cas"]
    sizes = {"cas": cas, "roas": options.roas, "revoked": options.revoked}

    def tree_with(part: str, size: int) -> Path:
        if part == "cas" and size == cas:
            return Path(options.tree)
        tree = Path(options.tree, f"{part}-{size}")
        if not (tree / "facts.json").exists():
            shutil.rmtree(tree, ignore_errors=True)
            shape = [f"--cas={size}"] if part == "cas" else ["--cas=2", f"--extra-{part}={size}"]
            measure([options.build / "examples/generate", tree, *shape])
        return tree

    for part in options.only:
        tenth = max(2, sizes[part] // 10)
        trees = [tree_with(part, size) for size in (tenth, sizes[part])]
        if not options.prepare:
            small, large = (first_scan(tree, options.build) for tree in trees)
            wall, cpu, memory = (after / before for before, after in zip(small, large, strict=True))
            row(f"{part}: {tenth}", small)
            row(f"{part}: {sizes[part]}", f"{large}   times {wall:.1f}, {cpu:.1f} and {memory:.1f}")


if __name__ == "__main__":
    main()
