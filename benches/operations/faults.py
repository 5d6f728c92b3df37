"""Kills, outages, a full disk and a restore. Arguments choose trials by name."""

import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from server import EVERY_DAY, Server, daily_file, daily_rows, launch, stop, until

ROUNDS, BARS, RESUMES_WITHIN = 20, 30_000, 30
ROWS = daily_rows(600, seed=1)
BAR_FILE = (
    "timestamp,close\n"
    + "".join(f"{1_600_000_020 + 60 * bar},{100 + bar % 7}\n" for bar in range(BARS))
).encode()


def open_desk(server: Server) -> None:
    server.ok("PUT", "/instruments/X", EVERY_DAY)
    server.ok("POST", "/instruments/X/prices/daily", daily_file(ROWS[:-ROUNDS]))
    server.ok(
        "PUT", "/desks/d?wait=true", {"positions": [{"symbol": "X", "exposure": 1e6}]}
    )


def kill(folder: Path, victim: str) -> str:
    """Each round, a new day's price, a rebuild and an import are under way when the victim dies."""
    rng, slowest, cut_imports = random.Random(victim), 0.0, 0
    with Server(folder, "--no-worker") as server, ThreadPoolExecutor() as threads:
        worker = launch(folder, "worker", "--threads", "1")
        try:
            open_desk(server)
            for number, row in enumerate(ROWS[-ROUNDS:]):
                server.ok("PUT", f"/instruments/B{number}", EVERY_DAY)
                server.ok("POST", "/instruments/X/prices/daily", daily_file([row]))
                server.ok("POST", "/desks/d/runs")
                upload = threads.submit(
                    server.ask,
                    "POST",
                    f"/v1/instruments/B{number}/prices/intraday",
                    BAR_FILE,
                )
                time.sleep(rng.uniform(0.02, 0.3))
                killed = time.monotonic()
                if victim == "postgres":
                    os.kill(
                        int(
                            (folder / "postgres/postmaster.pid").read_text().split()[0]
                        ),
                        signal.SIGKILL,
                    )
                else:
                    process = server.process if victim == "server" else worker
                    process.kill()
                    process.wait()
                status, _ = upload.result()
                if victim == "server":
                    server.start()
                elif victim == "worker":
                    worker = launch(folder, "worker", "--threads", "1")
                until(
                    lambda: server.has_done("run") and server.is_ready(), RESUMES_WITHIN
                )
                slowest, cut_imports = (
                    max(slowest, time.monotonic() - killed),
                    cut_imports + (status != 200),
                )
                stored = server.count(f"bars where symbol = 'B{number}'")
                assert status in [0, 200, 503] and stored in (
                    [BARS] if status == 200 else [0, BARS]
                ), (status, stored)
                forecast = server.ok("GET", "/desks/d/var")
                assert (forecast["as_of"], forecast["revision"]) == (row[:10], 1), (
                    forecast
                )
            assert server.count("published_forecasts") == ROUNDS + 1
            retried = server.count("jobs where attempts > 1")
        finally:
            stop(worker)
    return f"{cut_imports} imports and {retried} jobs cut short in {ROUNDS} kills; work resumed within {slowest:.0f} s"


def outage(folder: Path) -> str:
    with (
        Server(folder, "--no-worker") as host,
        Server(folder, "--database-url", host.database_url()) as server,
    ):
        open_desk(server)
        server.ok("GET", "/desks/d/var")
        stop(host.process)
        time.sleep(60)
        for path in ["/readyz", "/v1/desks/d/var"]:
            status, problem = server.ask("GET", path)
            assert status == 503 and "database" in problem["detail"], problem
        host.start()
        seconds = until(
            lambda: server.ask("POST", "/v1/desks/d/runs?wait=true")[0] == 200,
            RESUMES_WITHIN,
        )
    return f"503 while it was down, and a finished run {seconds:.0f} s after its return"


def full_disk(folder: Path) -> str:
    """Needs root, to mount a small file system."""
    subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", folder], check=True
    )
    try:
        with Server(folder) as server:
            open_desk(server)
            until(lambda: server.has_done("backtest"), 60)
            server.ok("PUT", "/instruments/B", EVERY_DAY)
            space = os.statvfs(folder)
            (folder / "ballast").write_bytes(bytes(space.f_bavail * space.f_frsize))
            status, problem = server.ask(
                "POST", "/v1/instruments/B/prices/intraday", BAR_FILE
            )
            assert status == 503, (status, problem)
            (folder / "ballast").unlink()
            until(
                lambda: (
                    server.ask("POST", "/v1/instruments/B/prices/intraday", BAR_FILE)[0]
                    == 200
                ),
                RESUMES_WITHIN,
            )
            assert server.count("bars") == BARS
            server.ok("POST", "/desks/d/runs?wait=true")
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)
    return f"503 ({problem['detail']}), then recovery"


def restore(folder: Path) -> str:
    """The steps of docs/operations.md."""
    dump = folder / "varcast.dump"
    with Server(folder / "old") as old, Server(folder / "host", "--no-worker") as host:
        open_desk(old)
        subprocess.run(["pg_dump", "-Fc", "-f", dump, old.database_url()], check=True)
        subprocess.run(
            ["psql", "-qc", "create database restored", host.database_url()], check=True
        )
        url = host.database_url().removesuffix("varcast") + "restored"
        subprocess.run(["pg_restore", "--no-owner", "-d", url, dump], check=True)
        with Server(folder / "new", "--database-url", url) as new:
            assert new.ok("GET", "/desks/d/var") == old.ok("GET", "/desks/d/var")
            new.ok("POST", "/desks/d/runs?wait=true")
    return "the same forecast, and a new run"


if __name__ == "__main__":
    others = {"outage": outage, "full_disk": full_disk, "restore": restore}
    for name in sys.argv[1:] or ["server", "worker", "postgres", *others]:
        with tempfile.TemporaryDirectory() as scratch:
            print(
                f"{name}: {others[name](Path(scratch)) if name in others else kill(Path(scratch), name)}",
                flush=True,
            )
