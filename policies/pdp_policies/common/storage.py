"""Files that are written whole or not at all, and versioned JSON documents."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pdp_policies.common.errors import InputError

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 500_000_000


def write_atomically(path: PathLike, content: str | bytes) -> Path:
    """Replace `path` in one step: a kill or a full disk leaves the old file as it was."""
    target = Path(path)
    data = content.encode() if isinstance(content, str) else content
    if target.exists() and not target.is_file() and not target.is_dir():
        target.write_bytes(data)  # a pipe or a device must not be replaced by a file
        return target
    final = target.resolve()
    partial = final.with_name(f".{final.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(final)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None
    return target


def read_bytes(path: PathLike) -> bytes:
    """The content of a user's file, or an `InputError` that says why there is none."""
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{file}: this is a folder, and a file is needed here.")
        too_large = file.stat().st_size > MAX_FILE_BYTES
        with file.open("rb") as stream:
            # A pipe reports no size, so the read is bounded as well.
            data = b"" if too_large else stream.read(-1 if file.is_file() else MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{file}: no such file.") from None
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}).") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{file}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
    if not data or data.isspace():  # `strip` would copy a large file
        raise InputError(f"{file}: the file is empty.")
    return data


def parse_json(content: str | bytes, place: object) -> Any:
    """Parse JSON in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{place}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "It may be cut off or damaged."
        ) from None
    except (ValueError, RecursionError):
        raise InputError(f"{place}: not JSON text. It may be damaged or of another kind.") from None


def write_document(path: PathLike, kind: str, version: int, body: dict[str, Any]) -> Path:
    """Write a JSON document that names its kind and format version."""
    document = {"format": f"pdp-gym/{kind}", "version": version, **body}
    fields = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in document.items())
    return write_atomically(path, "{\n" + ",\n".join(fields) + "\n}\n")


@contextmanager
def open_document(
    path: PathLike, kind: str, newest: int, text: str | None = None
) -> Iterator[dict[str, Any]]:
    """Yield a document's fields; whatever is wrong with them becomes an error naming the file."""
    document = parse_json(text or read_bytes(path), path)
    if not isinstance(document, dict) or document.get("format") != f"pdp-gym/{kind}":
        raise InputError(f'{path}: not a {kind} file: it lacks "format": "pdp-gym/{kind}".')
    version: Any = document.get("version")
    if type(version) not in (int, float) or not version >= 1:
        raise InputError(f"{path}: the {kind} file is damaged: it has no valid format version.")
    if version > newest:
        raise InputError(
            f"{path}: written in format version {version}, which is newer than this release "
            f"reads ({newest}). Upgrade pdp-gym."
        )
    with checked(f"{path}: the {kind} file is damaged"):
        yield document


@contextmanager
def checked(place: str) -> Iterator[None]:
    """Turn the errors of picking apart plain data into an `InputError` that starts with `place`."""
    try:
        yield
    except KeyError as error:
        raise InputError(f"{place}: the field {error} is missing.") from None
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise InputError(f"{place}: a field has the wrong type or shape ({error}).") from None
