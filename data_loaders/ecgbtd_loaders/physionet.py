"""Fetching a PhysioNet record into a local cache.

The address is wfdb's setting. The transfer is our own, as wfdb's has no time-out or progress.
"""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import platformdirs
import requests

from . import limits
from .detect import FORMATS
from .errors import EcgError
from .files import whole_file
from .formats.wfdb import signal_names
from .formats.wfdb_annotations import ANNOTATORS
from .formats.wfdb_header import NULL, check_name, read_header
from .progress import Progress, part, report

TIMEOUT_S = 30.0

_EXAMPLE = "physionet:ptb-xl/1.0.3/records500/00000/00152_hr"
_NAME = re.compile(r"[-\w]+/\d+(\.\d+)+(/\w[-\w.+ ]*)+", re.ASCII)
_WFDB_PARTS = (".hea", ".dat", ".mat")
_CHUNK_BYTES = 2**16


class _Refused(EcgError):
    """The server answered, and will not give the file."""


def download(name: str, progress: Progress | None = None) -> Path:
    """The local file of "database/version/record", fetched with its companions if need be."""
    # On Windows, a name that has been through pathlib has backslashes.
    name = name.replace("\\", "/").strip("/")
    if not _NAME.fullmatch(name):
        raise EcgError(f"a PhysioNet record is named by database, version and path, as {_EXAMPLE}")
    server = _server()
    cache = os.environ.get("ECGBTD_CACHE") or platformdirs.user_cache_dir("ecgbtd", False)
    # Each server has a folder, so that a mirror's files are never taken for PhysioNet's.
    path = Path(cache, "physionet", hashlib.sha256(server.encode()).hexdigest()[:8], name)
    with requests.Session() as session:
        folder = _Folder(session, f"{server}/{quote(name.rpartition('/')[0])}", path.parent)
        suffix = path.suffix.lower()
        if suffix in _WFDB_PARTS:
            return _wfdb_record(folder, path.stem, progress)
        if any(suffix in known for known in FORMATS.values()):
            return folder.fetch(path.name, progress)
        return _wfdb_record(folder, path.name, progress)


def _server() -> str:
    if mirror := os.environ.get("ECGBTD_PHYSIONET_URL"):
        return mirror.rstrip("/")
    from wfdb.io.download import config

    return str(config.db_index_url).rstrip("/")


class _Folder:
    """A folder on the server, and its copy in the cache."""

    def __init__(self, session: requests.Session, url: str, local: Path) -> None:
        self.session, self.url, self.local = session, url, local

    def fetch(self, name: str, progress: Progress | None) -> Path:
        """The local copy of a file. Published versions never change, so a copy is final."""
        check_name(name)
        path = self.local / name
        if not path.is_file():
            report(progress, 0.0)
            url = f"{self.url}/{quote(name)}"
            try:
                with self.session.get(url, stream=True, timeout=TIMEOUT_S) as response:
                    _check(response, name)
                    _save(response, path, progress)
            except requests.RequestException as error:
                raise _failure(error, name) from error
            except OSError as error:
                raise EcgError(
                    f"the cache {self.local} cannot be written ({error.strerror}); "
                    "name another folder in ECGBTD_CACHE"
                ) from error
        return path


def _failure(error: requests.RequestException, name: str) -> EcgError:
    # A time-out in the middle of a file arrives as a ConnectionError.
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return EcgError(f"PhysioNet timed out: no answer for {TIMEOUT_S:g} s; try again later")
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return EcgError(f"the download of {name} broke off; try again")
    return EcgError(
        "PhysioNet cannot be reached, and the record is not in the cache; check the network "
        f"connection ({type(error).__name__})"
    )


def _check(response: requests.Response, name: str) -> None:
    status = response.status_code
    if status in (401, 403) or (response.history and "login" in response.url):
        raise _Refused(
            "this database needs credentials; sign in at PhysioNet, download the record, and "
            "open the file"
        )
    if status in (404, 410):
        raise _Refused(
            f"PhysioNet has no such record (there is no {name}); check the database, its version "
            "and the path"
        )
    if status != 200:
        raise EcgError(f"PhysioNet answered with error {status}; try again later")
    if "text/html" in response.headers.get("Content-Type", ""):
        raise EcgError(
            f"a web page came in place of {name}; the network or the database may need a sign-in"
        )


def _save(response: requests.Response, path: Path, progress: Progress | None) -> None:
    stated = response.headers.get("Content-Length", "")
    size = int(stated) if re.fullmatch(r"\d{1,18}", stated, re.ASCII) else 0
    limit = limits.MAX_HEADER_BYTES if path.suffix == ".hea" else limits.MAX_DOWNLOAD_BYTES
    limits.check_bytes(size, limit, "for a download")
    path.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(path) as scratch, open(scratch, "wb") as file:
        for chunk in response.iter_content(_CHUNK_BYTES):
            file.write(chunk)
            limits.check_bytes(file.tell(), limit, "for a download")
            report(progress, min(1.0, response.raw.tell() / size) if size else 0.0)
        if response.raw.tell() < size:
            raise requests.exceptions.ChunkedEncodingError


def _wfdb_record(folder: _Folder, name: str, progress: Progress | None) -> Path:
    path = folder.fetch(f"{name}.hea", part(progress, 0.0, 0.0))
    headers = [read_header(path)]
    for segment in dict.fromkeys(each for each, _ in headers[0].segments if each != NULL):
        headers.append(read_header(folder.fetch(f"{segment}.hea", part(progress, 0.0, 0.0))))
    names = list(dict.fromkeys(each for header in headers for each in signal_names(header)))
    for done, each in enumerate(names):
        folder.fetch(each, part(progress, done / len(names), (done + 1) / len(names)))
    # Nothing says which annotation files exist, so each is asked for, once.
    asked = path.with_name(f".{name}.asked")
    if not asked.exists():
        for suffix in ANNOTATORS:
            with suppress(_Refused):
                folder.fetch(name + suffix, part(progress, 1.0, 1.0))
        asked.touch()
    return path
