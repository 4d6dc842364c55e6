"""The stream's time for ten times the assets or the history, and its memory over a year.

Topics and store are SQLite files. Times are CPU seconds. The shorter history is long enough to
fill the window that each forecast reads.
"""

import subprocess

from benchmarks.stream.fleet import DAY, metered_fleet

YEAR_ASSETS = 50


def replay_cpu_s(assets: int, days: int) -> float:
    with metered_fleet(assets) as fleet:
        fleet.send_signals(days + 2)
        fleet.project.log.publish("readings", fleet.next_readings(days * DAY))
        return fleet.work_off().published_cpu_s


def memory_by_day_mb() -> list[float]:
    """Of one `flexcast stream` process, which is sent each day once it has done the last."""
    resident_mb = []
    with metered_fleet(YEAR_ASSETS) as fleet, fleet.streaming() as (process,):
        fleet.send_signals(days=2)
        for _ in range(365):
            fleet.send_signals(days=1)
            fleet.project.log.publish("readings", fleet.next_readings(DAY))
            fleet.wait_until_stored()
            resident_kb = subprocess.check_output(["ps", "-o", "rss=", "-p", str(process.pid)])
            resident_mb.append(int(resident_kb) / 1024)
    return resident_mb


def main() -> None:
    replay_cpu_s(assets=2, days=40)  # Loads the compiled kernels.
    print("| Assets | Days | CPU s | Against the row above |\n|---|---|---|---|")
    for small, large in [((1_000, 2), (10_000, 2)), ((20, 40), (20, 400))]:
        small_s, large_s = replay_cpu_s(*small), replay_cpu_s(*large)
        print(f"| {small[0]:,} | {small[1]} | {small_s:.1f} | |")
        print(f"| {large[0]:,} | {large[1]} | {large_s:.1f} | {large_s / small_s:.1f}× |")
    resident_mb = memory_by_day_mb()
    print(f"\n| {YEAR_ASSETS} assets, after day | Resident MB |\n|---|---|")
    for day in (7, 40, 90, 180, 270, 365):
        print(f"| {day} | {resident_mb[day - 1]:.0f} |")


if __name__ == "__main__":
    main()
