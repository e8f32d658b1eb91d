"""Against a server on the loopback address only."""

import hashlib
import http.server
import threading

import pytest

import pdp_gym
from pdp_gym import InputError
from pdp_gym.data import download
from pdp_gym.data.catalogue import SETS, cache_folder
from tests.helpers import DATA, SAMPLES, command, needs_data

FILES = {
    "a.txt": (SAMPLES / "li-lim.txt").read_bytes(),
    "b.txt": (SAMPLES / "pankratz.txt").read_bytes(),
}


@pytest.fixture
def server(monkeypatch):
    """Serves `files` by the end of their path, after the `mishaps` are used up."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            made.asked.append(self.path)
            body = next(
                (data for name, data in made.files.items() if self.path.endswith(name)), None
            )
            mishap = made.mishaps.pop(0) if made.mishaps else None
            if mishap == "silence":
                made.released.wait(5)
            elif isinstance(mishap, tuple):
                self.send_response_only(mishap[0])
                for name, value in mishap[1].items():
                    self.send_header(name, value)
                self.end_headers()
            elif mishap == "error" or body is None:
                self.send_error(503 if mishap else 404)
            else:
                self.send_response(200)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write({"cut": body[:9], "wrong": body[::-1]}.get(mishap, body))

        def log_message(self, *_):
            pass

    made = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    made.files, made.mishaps, made.asked, made.released = dict(FILES), [], [], threading.Event()
    threading.Thread(target=made.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("PDP_GYM_MIRROR", f"http://127.0.0.1:{made.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "_PAUSE", 0)
    monkeypatch.setattr(download, "_TIMEOUT", 1)
    yield made
    made.released.set()
    made.shutdown()
    made.server_close()


@pytest.fixture
def small_set(monkeypatch):
    sums = {name: hashlib.sha256(data).hexdigest() for name, data in FILES.items()}
    monkeypatch.setattr(download, "checksums", lambda: {"li-lim": sums})


@pytest.mark.parametrize("mishaps", [[], ["error", "cut"], ["silence", "wrong"]])
def test_a_set_arrives_despite_mishaps_and_is_then_known_by_name(server, small_set, mishaps):
    server.mishaps = list(mishaps)
    folder = pdp_gym.fetch("li-lim")
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == FILES
    assert len(pdp_gym.read_dataset("li-lim").days) == 2
    pdp_gym.fetch("li-lim")
    assert len(server.asked) == 2 + len(mishaps)


DATED = {"Date": "Mon, 04 May 2026 08:00:00 GMT", "Retry-After": "Mon, 04 May 2026 08:00:30 GMT"}


@pytest.mark.parametrize(
    ("mishaps", "pauses"),
    [
        ([(429, {"Retry-After": "7"})] * 4, [7, 7, 9, 16]),
        ([(503, DATED)], [30]),
        ([(429, {}), (429, {"Retry-After": "soon"}), (429, {})], [1, 4, 9]),
    ],
)
def test_a_server_that_asks_for_a_pause_gets_it(server, small_set, monkeypatch, mishaps, pauses):
    server.mishaps, slept = list(mishaps), []
    monkeypatch.setattr(download, "_PAUSE", 1)
    monkeypatch.setattr(download.time, "sleep", slept.append)
    assert len(list(pdp_gym.fetch("li-lim").iterdir())) == 2
    assert list(filter(None, slept)) == pauses


def test_a_pause_of_an_hour_is_told_and_not_sat_out(server, small_set):
    server.mishaps = [(429, {"Retry-After": "3600"})]
    with pytest.raises(InputError, match=r"429: too many requests.*3,600 s"):
        pdp_gym.fetch("li-lim")
    assert len(server.asked) == 1


def test_a_failure_leaves_no_partial_file_or_half_a_set(server, small_set):
    server.mishaps = [None, "wrong", "cut", "wrong"]
    with pytest.raises(InputError, match=r"b\.txt: its checksum is wrong"):
        pdp_gym.fetch("li-lim")
    assert [path.name for path in cache_folder().rglob("*") if path.is_file()] == ["a.txt"]
    with pytest.raises(InputError, match="pdp-gym fetch li-lim"):
        pdp_gym.read_dataset("li-lim")


def test_offline_it_says_what_to_download_and_where_to_put_it(server, small_set):
    server.shutdown()
    server.server_close()
    with pytest.raises(
        InputError, match=rf"(?s)/a\.txt: no connection.*put them in {cache_folder()}/li-lim"
    ):
        pdp_gym.fetch("li-lim")


@needs_data
def test_the_faulty_file_is_replaced_with_a_notice(server):
    server.files = {file.name: file.read_bytes() for file in (DATA / "pankratz").iterdir()}
    server.files["100/lr205.txt"] = (DATA / "li-lim/100/lr205.txt").read_bytes()
    done = command("pdp-gym", "fetch", "pankratz")
    assert "Pankratz (2005)" in done.stdout
    assert "lr205_a100_q0.pdp carries another instance's coordinates" in done.stderr
    ours, theirs = (
        pdp_gym.read(root / "pankratz/lr205_a100_q0.pdp") for root in (cache_folder(), DATA)
    )
    assert (ours.ids, ours.requests.tolist()) == (theirs.ids, theirs.requests.tolist())
    assert len(pdp_gym.read_dataset("pankratz").test) == 27


@needs_data
def test_the_checksums_are_those_of_the_public_files():
    for name in SETS:
        for file, digest in download.checksums()[name].items():
            source = DATA / ("faulty" if file == "lr205_a100_q0.pdp" else name) / file
            if name not in ("ortec", "grubhub", "icaps") or source.exists():  # a part will do
                assert hashlib.sha256(source.read_bytes()).hexdigest() == digest
