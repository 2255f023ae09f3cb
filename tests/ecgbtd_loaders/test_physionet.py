"""PhysioNet by name, against a server of our own on loopback."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import wfdb

from ecgbtd_loaders import Cancelled, EcgError, physionet, read_record

NAME = "physionet:study/1.0.0/a/r"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix("/files/study/1.0.0/a/")
        self.server.asked.append(name)
        fault, file = self.server.faults.get(name), self.server.folder / name
        if fault == "silent":
            self.server.done.wait()
            return
        if isinstance(fault, int) or "/" in name or not file.is_file():
            self.send_error(fault or 404)
            return
        data = file.read_bytes()
        self.send_response(200)
        self.send_header("Content-Type", "text/html" if fault == "page" else "text/plain")
        self.send_header("Content-Length", str(2**50 if fault == "huge" else len(data)))
        self.end_headers()
        self.wfile.write(data[:100] if fault == "cut" else data)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(make, counts, tmp_path, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.folder, server.asked, server.faults = tmp_path / "served", [], {}
    server.done = threading.Event()
    server.folder.mkdir()
    make.wfdb(server.folder, counts)
    url = f"http://127.0.0.1:{server.server_port}/files/"
    monkeypatch.setattr(wfdb.io.download.config, "db_index_url", url)
    monkeypatch.setenv("ECGBTD_PHYSIONET_URL", url)
    monkeypatch.setenv("ECGBTD_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    yield server
    server.done.set()
    server.shutdown()
    server.server_close()


def test_a_record_is_fetched_once_with_its_annotations(server, is_original):
    wfdb.wrann("r", "atr", np.array([100]), ["N"], write_dir=str(server.folder))
    fractions = []
    record = read_record(NAME, progress=fractions.append)
    is_original(record)
    assert [mark.time for mark in record.annotations] == [0.2]
    assert fractions == sorted(fractions) and fractions[-1] == 1
    server.asked.clear()
    for name in (NAME, f"{NAME}.hea", NAME.replace("/", "\\")):
        is_original(read_record(name))
    assert not server.asked


def test_the_address_is_wfdbs_by_default(monkeypatch, is_original):
    monkeypatch.delenv("ECGBTD_PHYSIONET_URL")
    is_original(read_record(NAME))


def test_segments_and_other_formats(server, make, counts, is_original):
    (server.folder / "m.hea").write_text("m/2 12 500 1200\nr 600\nr 600\n")
    is_original(read_record("physionet:study/1.0.0/a/m"), np.tile(counts, 2))
    make.edf(server.folder, counts)
    is_original(read_record(f"{NAME}.edf"))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [(404, "no such record"), (401, "needs credentials"), (403, "needs credentials"),
     (503, "error 503"), ("cut", "broke off"), ("page", "web page"), ("huge", "past the limit"),
     ("silent", "timed out")],
)  # fmt: skip
def test_a_failure_is_named_and_spoils_no_later_try(fault, cause, server, monkeypatch, is_original):
    server.faults["r.dat"] = fault
    with monkeypatch.context() as patch, pytest.raises(EcgError, match=f"{NAME}: .*{cause}"):
        patch.setattr(physionet, "TIMEOUT_S", 0.2 if fault == "silent" else 30)
        read_record(NAME)
    server.faults.clear()
    is_original(read_record(NAME))


def test_no_network(monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("ECGBTD_PHYSIONET_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(EcgError, match="check the network"):
            read_record(NAME)


def test_cancelling_leaves_no_part_of_a_file(tmp_path):
    with pytest.raises(Cancelled):
        read_record(NAME, progress=lambda fraction: fraction > 0)
    assert [path.name for path in (tmp_path / "cache").rglob("*") if path.is_file()] == ["r.hea"]


@pytest.mark.parametrize("name", ["", "study/r", "study/1.0.0", "study/1.0.0/../../r"])
def test_malformed_names_ask_nothing(name, server):
    with pytest.raises(EcgError, match="database, version and path"):
        read_record(f"physionet:{name}")
    assert not server.asked


def test_a_header_cannot_write_outside_the_cache(server):
    header = server.folder / "r.hea"
    header.write_text(header.read_text().replace("r.dat", "../r.dat"))
    with pytest.raises(EcgError, match="outside the record's folder"):
        read_record(NAME)
    assert server.asked == ["r.hea"]
