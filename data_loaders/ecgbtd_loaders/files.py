"""Writing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL_SUFFIX = ".partial"


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its name once the block ends well."""
    final = Path(path)
    scratch = final.with_name(f".{secrets.token_hex(6)}{PARTIAL_SUFFIX}")
    try:
        yield scratch
        with open(scratch, "rb+") as file:
            os.fsync(file.fileno())
        os.replace(scratch, final)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(scratch), scratch):
            raise
        raise OSError(error.errno, error.strerror, str(final)) from error
    finally:
        scratch.unlink(missing_ok=True)
