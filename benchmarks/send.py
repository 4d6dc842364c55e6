"""Time and memory of `flexcast send` on large files, beside pandas reading the same file.

    python -m benchmarks.send [MILLIONS ...]

The files are made up: 1,000 assets at 15 minutes, newest first, so that every row must be moved.
Each figure is that of a process of its own. It fails if a send needs 500 MB, or if the time per
reading of the largest file is half as much again as that of the smallest.
"""

import os
import subprocess
import sys
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

ASSETS = 1000
MEMORY_TARGET_MB = 500
FLEXCAST = (sys.executable, "-P", "-m", "flexcast.cli")
PROJECT = ("--zone", "DK1", "--timezone", "Europe/Copenhagen", "--country", "DK")
PANDAS = (
    "import sys, pandas;"
    "pandas.read_csv(sys.argv[1], dtype={'asset_id': str}, parse_dates=['start'])"
    ".sort_values(['asset_id', 'start'], kind='stable')"
)


@dataclass(frozen=True)
class Cost:
    cpu_seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.cpu_seconds:.1f} s, {self.peak_mb:.0f} MB"


def write_readings(path: Path, count: int) -> None:
    newest = datetime(2025, 1, 1, tzinfo=UTC)
    with path.open("w") as file:
        file.write("asset_id,start,minutes,kwh\n")
        for step in range(count // ASSETS):
            start = f"{newest - step * timedelta(minutes=15):%Y-%m-%dT%H:%M:%SZ}"
            file.writelines(
                f"meter-{asset},{start},15,{(asset * 31 + step * 17) % 9973 / 1000}\n"
                for asset in range(ASSETS)
            )


def measure(*command: str | Path) -> Cost:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return Cost(usage.ru_utime + usage.ru_stime, kilobytes * 1024 / 1e6)


def run(millions: float) -> Cost:
    with TemporaryDirectory() as folder:
        project, path = Path(folder) / "project", Path(folder) / "readings.csv"
        write_readings(path, round(millions * 1e6))
        subprocess.run([*FLEXCAST, "init", project, *PROJECT], check=True, capture_output=True)
        send = (*FLEXCAST, "-C", project, "send", "readings", path)
        sent, checked = measure(*send), measure(*send, "--dry-run")
        peer = measure(sys.executable, "-c", PANDAS, path)
    per_reading = sent.cpu_seconds / millions
    print(f"| {millions:g} million | {sent} | {per_reading:.1f} | {checked} | {peer} |", flush=True)
    return sent


def main(sizes: list[float]) -> None:
    print("| Readings | `send` | µs per reading | `send --dry-run` | pandas: read and sort |")
    print("|---|---|---|---|---|")
    costs = [run(millions) for millions in sizes]
    if max(cost.peak_mb for cost in costs) >= MEMORY_TARGET_MB:
        sys.exit(f"missed: a send took {MEMORY_TARGET_MB} MB or more")
    if costs[-1].cpu_seconds / sizes[-1] > 1.5 * costs[0].cpu_seconds / sizes[0]:
        sys.exit("missed: time grows faster than the file")


if __name__ == "__main__":
    main(sorted(map(float, sys.argv[1:])) or [1, 3, 10])
