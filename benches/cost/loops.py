#!/usr/bin/env python3
"""The instructions in the inner loops of the AVX-512 kernels, on any x86-64 machine.

It builds the program of counts.py with names that keep their type arguments, and reads its
disassembly. Needs cargo and objdump.
"""

import os
import re
import subprocess
import sys
from dataclasses import dataclass

sys.dont_write_bytecode = True
import counts

# For each loop, a pattern of its kernel's name. The first constant is the kind of symbols: 1 for
# bytes, and 2 for Split.
PRODUCT = r"product::kernel::run<.*, {}, .*Weighted<.*::Subfield<.*>, {}, 1>>::"
SQUARE = r"small_code::by_slabs::run<.*::Subfield<.*>, 1, {}, true, true>::"
LOOPS = {
    "Product of bytes, one target": PRODUCT.format(1, 1),
    "Product of bytes, four targets": PRODUCT.format(1, 4),
    "Product of `Split`, four targets": PRODUCT.format(2, 4),
    "One block of each shard, `Backblaze` 16+16": SQUARE.format(16),
    "One block of each shard, `Backblaze` 32+32": SQUARE.format(32),
}


@dataclass
class Loop:
    instructions: list[str]

    def products(self) -> int:
        return sum("gf2p8affine" in text for text in self.instructions)

    def branches(self) -> int:
        return sum(text.startswith("j") for text in self.instructions)


def loops(function: str) -> list[Loop]:
    """Each run of instructions that ends in a jump back to its start."""
    lines = [(int(at, 16), text) for at, text in re.findall(r"^ +([0-9a-f]+):\t(.*)$", function, re.MULTILINE)]
    jumps = ((end, re.match(r"j\w+ +([0-9a-f]+) ", text)) for end, text in lines)
    spans = [(int(jump[1], 16), end) for end, jump in jumps if jump and int(jump[1], 16) <= end]
    return [Loop([text for at, text in lines if start <= at <= end]) for start, end in spans]


def main() -> None:
    os.environ["RUSTFLAGS"] = "-C symbol-mangling-version=v0"
    os.environ["CARGO_TARGET_DIR"] = str(counts.PACKAGE.parents[1] / "target" / "loops")
    listing = subprocess.check_output(["objdump", "-d", "-C", "--no-show-raw-insn", counts.build()], text=True)
    functions = [(function.partition("\n")[0], function) for function in listing.split("\n\n")]
    print("| Loop | Products | Instructions | Branches |\n|---|--:|--:|--:|")
    for title, pattern in LOOPS.items():
        name = re.compile(f"Avx512Gfni.*::{pattern}")
        found = [loop for head, body in functions if name.search(head) for loop in loops(body) if loop.products()]
        if not found:
            sys.exit(f"there is no kernel for: {title}")
        # The innermost loops have the fewest branches, and the widest of those has the most products.
        loop = min(found, key=lambda loop: (loop.branches(), -loop.products()))
        print(f"| {title} | {loop.products()} | {len(loop.instructions)} | {loop.branches()} |")


if __name__ == "__main__":
    main()
