#!/usr/bin/env python3
"""Times the lch command against zfec and par2, and measures its peak memory.

Needs Linux, GNU time, `pip install zfec`, `apt install par2` and
`cargo build --release --features cli`. docs/performance.md holds the results.
"""

import argparse
import filecmp
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

MIB = 1 << 20
RELEASE_BUILD = Path(__file__).resolve().parent.parent / "target/release/lch"


def run(*command):
    subprocess.run([str(word) for word in command], check=True, stdout=subprocess.DEVNULL)


def empty(folder):
    shutil.rmtree(folder, ignore_errors=True)
    os.mkdir(folder)


def compare(title, commands, rounds):
    """Runs the commands in turn, each into an empty `out`, and compares them with the first."""
    seconds = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            empty("out")
            os.sync()
            start = time.perf_counter()
            run(*command)
            seconds[name].append(time.perf_counter() - start)
    print(f"\n{title}: median (least to most) of {rounds}")
    baseline = statistics.median(next(iter(seconds.values())))
    for name, times in seconds.items():
        median = statistics.median(times)
        spread = f"({min(times):.3f} to {max(times):.3f})"
        print(f"  {name:<28} {median:7.3f} s {spread:<20} {baseline / median:6.1f}x")


def encode(args, k, m, folder):
    return [args.lch, "-q", "encode", "file", "-k", k, "-m", m, "-o", folder]


def encode_both_ways(args, k, m):
    command = encode(args, k, m, "out")
    return {
        "lch --no-sync": [*command, "--no-sync"],
        "lch --no-sync --threads 1": [*command, "--no-sync", "--threads", 1],
        "lch": command,
    }


def lose_data_shards(folder, count):
    for shard in sorted(Path(folder).iterdir())[:count]:
        shard.unlink()


def against_zfec(args):
    def zfec(folder):
        return [args.zfec, "-q", "-k", 10, "-m", 14, "-d", folder, "-p", "file", "file"]

    compare("Encode 10+4", {"zfec": zfec("out"), **encode_both_ways(args, 10, 4)}, args.rounds)

    empty("ours")
    empty("theirs")
    run(*encode(args, 10, 4, "ours"))
    run(*zfec("theirs"))
    lose_data_shards("ours", 4)
    lose_data_shards("theirs", 4)
    zunfec = Path(args.zfec).with_name("zunfec")
    decode = [args.lch, "-q", "decode", "ours", "-o", "out/file"]
    commands = {
        "zunfec": [zunfec, "-o", "out/file", *Path("theirs").iterdir()],
        "lch --no-sync": [*decode, "--no-sync"],
        "lch": decode,
    }
    compare("Decode 10+4, 4 data shards lost", commands, args.rounds)
    assert filecmp.cmp("file", "out/file", shallow=False)


def against_par2(args):
    options = ["-qq", "-b1000", "-c200", f"-B{Path.cwd()}"]
    par2 = ["par2", "create", *options, "out/file.par2", Path.cwd() / "file"]
    commands = {"par2 create": par2, **encode_both_ways(args, 1000, 200)}
    compare("Encode 1000+200", commands, args.rounds)


def peak_mib(*command):
    run("time", "-f", "%M", "-o", "peak", *command)
    return int(Path("peak").read_text()) / 1024


def memory(args):
    print("\nPeak memory in MiB, with m shards lost, data first")
    print(f"  {'code':<12} encode  decode  repair  verify")
    # Stripes are largest where the shard count is a power of two.
    for k, m in [(10, 4), (500, 12), (256, 256), (1000, 200), (1848, 200), (2000, 200)]:
        empty("ours")
        empty("out")
        peaks = [peak_mib(*encode(args, k, m, "ours"), "--no-sync")]
        lose_data_shards("ours", m)
        peaks.append(peak_mib(args.lch, "-q", "decode", "ours", "-o", "out/file", "--no-sync"))
        assert filecmp.cmp("file", "out/file", shallow=False)
        peaks.append(peak_mib(args.lch, "-q", "repair", "ours", "--no-sync"))
        peaks.append(peak_mib(args.lch, "-q", "verify", "ours"))
        print(f"  {f'{k}+{m}':<12}" + " ".join(f"{peak:7.1f}" for peak in peaks))


def main():
    parts = {"zfec": against_zfec, "par2": against_par2, "memory": memory}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="run one part")
    parser.add_argument("--mib", type=int, default=256, help="size of the input (default 256)")
    parser.add_argument("--rounds", type=int, default=5, help="runs of each command (default 5)")
    parser.add_argument("--dir", help="a folder on the disk to measure (default: the temporary one)")
    parser.add_argument("--lch", type=os.path.abspath, default=RELEASE_BUILD)
    parser.add_argument("--zfec", type=os.path.abspath, default=shutil.which("zfec"))
    args = parser.parse_args()
    if args.zfec is None and args.only in (None, "zfec"):
        parser.error("zfec is not installed; run `pip install zfec`")

    with tempfile.TemporaryDirectory(dir=args.dir) as folder:
        os.chdir(folder)
        with open("file", "wb") as file:
            for _ in range(args.mib):
                file.write(os.urandom(MIB))
        print(f"{args.mib} MiB of random bytes, {os.cpu_count()} cores")
        for name, part in parts.items():
            if args.only in (None, name):
                part(args)


if __name__ == "__main__":
    main()
