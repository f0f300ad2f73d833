import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from floodcore import load_scenario
from floodcore.cli.main import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _private_data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FLOODCORE_DATA", str(tmp_path / "user-data"))
    monkeypatch.delenv("FLOODCORE_PASSWORD", raising=False)


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parent.parent.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the real data in ../shared, which is not part of the repository")
    return folder


@pytest.fixture(scope="session")
def futian():
    return load_scenario("futian")


@pytest.fixture(scope="session")
def coquimbo():
    return load_scenario("coquimbo")


@pytest.fixture
def cli(capsys):
    """Runs the command line; gives its exit code, and its JSON or text and its errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return stopped.value.code, json.loads(out) if "--json" in arguments and out else out, err

    return run


@pytest.fixture
def replay(shared, monkeypatch):
    """Real replies of Nominatim and Overpass, served from this machine."""

    class Replay(BaseHTTPRequestHandler):
        def reply(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            name = "nominatim_futian.json" if self.command == "GET" else "overpass_drive_2025-03-06.json"
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"[]" if "Atlantis" in self.path else (shared / "data/futian" / name).read_bytes())

        do_GET = do_POST = reply  # noqa: N815

    with ThreadingHTTPServer(("127.0.0.1", 0), Replay) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        for service in ("NOMINATIM", "OVERPASS"):
            monkeypatch.setenv(f"FLOODCORE_{service}_URL", f"http://127.0.0.1:{server.server_port}")
        yield
        server.shutdown()
