#!/usr/bin/env python3
"""What a user pays to build one small program, on reed-solomon-lch and on reed-solomon-simd.

Each is a clean build with default features and Cargo's default release profile. The time is user
plus system, over every process of the build. Needs cargo and strip.
"""

import os
import resource
import subprocess
import tempfile
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
CRATES = ["reed-solomon-lch", "reed-solomon-simd"]


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cargo(*arguments: str) -> None:
    # Flags, profile settings and a compiler cache would each change the cost.
    settings = ("CARGO_PROFILE_", "CARGO_INCREMENTAL")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(settings)}
    environment.update(CARGO_ENCODED_RUSTFLAGS="", RUSTC_WRAPPER="")
    subprocess.run(["cargo", *arguments, "--quiet"], cwd=PACKAGE, env=environment, check=True)


def measure(crate: str) -> tuple[float, int]:
    """The CPU seconds of the build, and the bytes of the stripped program, which must then run."""
    with tempfile.TemporaryDirectory() as target:
        before = children_seconds()
        cargo("build", "--release", "--frozen", "--features", crate, "--target-dir", target)
        seconds = children_seconds() - before
        program = Path(target, "release", crate)
        subprocess.run(["strip", program], check=True)
        subprocess.run([program], check=True)
        return seconds, program.stat().st_size


def main() -> None:
    cargo("fetch")
    ours, peer = costs = [measure(crate) for crate in CRATES]
    print("| Program on | CPU time, s | Stripped, MB |\n|---|--:|--:|")
    for crate, (seconds, size) in zip(CRATES, costs):
        print(f"| {crate} | {seconds:.1f} | {size / 1e6:.2f} |")
    print(f"| Ratio | {ours[0] / peer[0]:.1f} | {ours[1] / peer[1]:.1f} |")


if __name__ == "__main__":
    main()
