"""Backfill by one worker and by two, the daily update, and reads under wrk. The argument is the number of desks."""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from server import EVERY_DAY, KEY, Server, daily_file, daily_rows, launch, stop, until

DAYS, BACKFILLED = 1260, 16


def wrk(server: Server, path: str) -> tuple[float, str]:
    """Requests a second, and the 99th percentile of their time."""
    words = [
        "wrk",
        "-t1",
        "-c16",
        "-d4s",
        "--latency",
        "-H",
        f"Authorization: Bearer {KEY}",
        f"http://{server.address}{path}",
    ]
    report = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    assert "Non-2xx" not in report, report
    return float(re.findall(r"Requests/sec: +(\S+)", report)[0]), re.findall(
        r"99% +(\S+)", report
    )[0]


def rerun(server: Server, desks: int) -> None:
    for desk in range(desks):
        server.ok("POST", f"/desks/{desk}/runs")


def main(folder: Path, desks: int) -> None:
    with Server(folder, "--no-worker") as server:
        last_rows = []
        for desk in range(desks):
            *rows, last = daily_rows(DAYS, seed=desk)
            last_rows.append(f"S{desk},{last}")
            server.ok("PUT", f"/instruments/S{desk}", EVERY_DAY)
            server.ok("POST", f"/instruments/S{desk}/prices/daily", daily_file(rows))
            server.ok(
                "PUT",
                f"/desks/{desk}",
                {"positions": [{"symbol": f"S{desk}", "exposure": 1e6}]},
            )
        worker = launch(folder, "worker")
        try:
            print(
                f"first runs and reports of {desks} desks: {until(lambda: server.has_done('run') and server.has_done('backtest'), 7200):.0f} s"
            )
            started = time.monotonic()
            server.ok("POST", "/prices/daily", daily_file(last_rows, "symbol,"))
            until(lambda: server.has_done("run"), 600)
            peak = re.findall(
                r"VmHWM:\s+(\d+)", Path(f"/proc/{worker.pid}/status").read_text()
            )[0]
            print(
                f"daily update: {time.monotonic() - started:.1f} s, {int(peak) / 1000:.0f} MB in the worker"
            )
            assert server.count("published_forecasts") == 2 * desks
            print(
                f"database: {server.count('generate_series(1, pg_database_size(current_database()) / 1000000)')} MB"
            )
            (health, _), (reads, _) = (
                wrk(server, "/healthz"),
                wrk(server, "/v1/desks/0/var"),
            )
            print(f"reads: {reads:.0f} a second, {reads / health:.0%} of /healthz")
            rerun(server, BACKFILLED)
            print(
                f"99th percentile while desks are recomputed: {wrk(server, '/v1/desks/0/var')[1]}"
            )
            until(lambda: server.has_done("run"), 600)
        finally:
            stop(worker)
        seconds = []
        for count in [1, 2]:
            rerun(server, BACKFILLED)
            workers = [launch(folder, "worker", "--threads", "1") for _ in range(count)]
            try:
                seconds.append(until(lambda: server.has_done("run"), 600))
            finally:
                stop(*workers)
        print(
            f"backfill of {BACKFILLED} desks: {seconds[0]:.1f} s by one worker, {seconds[0] / seconds[1]:.2f} times as fast by two"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), max(BACKFILLED, int(sys.argv[1]) if sys.argv[1:] else 1000))
