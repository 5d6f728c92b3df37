"""schemathesis against the OpenAPI document: no 5xx, and no answer off the schema."""

import subprocess
import sys
import tempfile
from pathlib import Path

from server import EVERY_DAY, KEY, Server, daily_file, daily_rows

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
# Random names would reach little but the 404s.
SETTINGS = '[parameters]\n"path.desk" = "d"\n"path.symbol" = "X"\n'


def fuzz(server: Server, folder: Path, *selection: str) -> bool:
    words = [
        *(sys.executable, "-m", "schemathesis.cli", "run"),
        f"http://{server.address}/openapi.json",
        *("--header", f"Authorization: Bearer {KEY}", "--checks", CHECKS),
        *("--phases", "fuzzing", "--max-examples", "15", "--seed", "1"),
        # A run that is waited for takes as long as the settings just fuzzed make it.
        *("--request-timeout", "120", *selection),
    ]
    return subprocess.run(words, cwd=folder, check=False).returncode == 0


def main(folder: Path) -> bool:
    (folder / "schemathesis.toml").write_text(SETTINGS)
    with Server(folder / "data") as server:
        server.ok("PUT", "/instruments/X", EVERY_DAY)
        server.ok(
            "POST", "/instruments/X/prices/daily", daily_file(daily_rows(600, seed=1))
        )
        server.ok(
            "PUT",
            "/desks/d?wait=true",
            {"positions": [{"symbol": "X", "exposure": 1e6}]},
        )
        # Reads come first and deletions last, while there is a desk. The event stream never ends.
        endless = ("--exclude-path", "/v1/events")
        passed = [
            fuzz(server, folder, "--include-method-regex", methods, *endless)
            for methods in ["GET", "POST|PUT|PATCH", "DELETE"]
        ]
    return all(passed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch)))
