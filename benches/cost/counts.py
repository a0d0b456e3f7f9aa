#!/usr/bin/env python3
"""The instructions of one whole call on 64-byte shards, with two data shards lost.

Valgrind counts a short and a long run on the AVX2 back end, on one thread. Their difference leaves
out the set-up, and keeps the few instructions of the caller's loop. A decode with a new pattern
meets every pair of lost data shards in turn. Needs cargo, valgrind and a processor with AVX2.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
CODES = [("Backblaze", 4, 2), ("HighRate", 10, 4)]
CALLS = {
    "encode": "`encode`",
    "plan": "`Plan::run`",
    "repeated": "`decode`, repeated",
    "new": "`decode`, new pattern",
}
# Whole cycles of the 6 and the 45 pairs that the two codes can lose.
SHORT_RUN, LONG_RUN = 90, 990


def build() -> str:
    """The path of the program."""
    command = "cargo build --release --locked --example calls --features reed-solomon-lch"
    command += " --message-format json-render-diagnostics"
    built = subprocess.run(command.split(), cwd=PACKAGE, stdout=subprocess.PIPE, check=True)
    messages = map(json.loads, built.stdout.splitlines())
    return next(message["executable"] for message in messages if message.get("executable"))


def instructions(*command: object) -> int:
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report")
        valgrind = ["valgrind", "--tool=cachegrind", "--cache-sim=no", f"--cachegrind-out-file={report}"]
        run = subprocess.run([*valgrind, *map(str, command)], capture_output=True, text=True)
        if run.returncode:
            sys.exit(f"the run of {command} failed:\n{run.stderr}")
        return int(re.search(r"^summary: (\d+)", report.read_text(), re.MULTILINE)[1])


def main() -> None:
    if not shutil.which("valgrind"):
        sys.exit("valgrind is not on the path")
    program = build()
    print(f"| Code | {' | '.join(CALLS.values())} |\n|---|{'--:|' * len(CALLS)}")
    for layout, k, m in CODES:
        cells = []
        for call in CALLS:
            short, long = (instructions(program, layout, k, m, call, n) for n in (SHORT_RUN, LONG_RUN))
            cells.append(str(round((long - short) / (LONG_RUN - SHORT_RUN))))
        print(f"| `{layout}` {k}+{m} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
