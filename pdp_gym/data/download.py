"""Download a public benchmark set into the cache."""

import hashlib
import http.client
import json
import os
import time
import urllib.error
import urllib.request
from pathlib import Path

import numpy as np

from pdp_gym.data.catalogue import MIRROR, SETS, cache_folder
from pdp_gym.formats.detect import read
from pdp_gym.formats.pankratz import pankratz_text
from pdp_gym.formats.text import notices
from pdp_gym.generators.call_times import latest_calls
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import write_atomically

_FAULTY, _ITS_SOURCE = "lr205_a100_q0.pdp", "100/lr205.txt"
_ATTEMPTS, _TIMEOUT, _PAUSE = 3, 20.0, 0.5
_LARGEST = 10_000_000


def checksums() -> dict[str, dict[str, str]]:
    """The SHA-256 of each public file, by set and local path."""
    return json.loads(Path(__file__).with_name("checksums.json").read_text("utf-8"))


def fetch(name: str, mirror: str | None = None) -> Path:
    """Download what is missing of a set, and return its folder.

    A set appears under its name only when it is complete. `mirror`, or `$PDP_GYM_MIRROR`, replaces
    the host of the public copies.
    """
    if name not in SETS:
        raise unknown("set", name, SETS)
    mirror = (mirror or os.environ.get("PDP_GYM_MIRROR") or MIRROR).rstrip("/")
    if not mirror.startswith(("http://", "https://")):
        raise InputError(f"The mirror {mirror!r} must start with http:// or https://.")
    final, sums = cache_folder() / name, checksums()
    folder = final if final.is_dir() else final.with_name(f".{name}.incomplete")
    for file, digest in sums[name].items():
        if name == "pankratz" and file == _FAULTY:
            source = folder / ".source" / "lr205.txt"
            _ensure(
                source,
                mirror,
                "li-lim",
                _ITS_SOURCE,
                sums["li-lim"][_ITS_SOURCE],
                final / ".source",
            )
            day = read(source)
            write_atomically(
                folder / file, pankratz_text(day.replace(call=np.floor(latest_calls(day))))
            )
            notices.warning(
                f"The public {file} carries another instance's coordinates. It is replaced by "
                "one derived from Li and Lim's lr205 by Pankratz's rule."
            )
        else:
            _ensure(folder / file, mirror, name, file, digest, (final / file).parent)
    return folder.replace(final) if folder != final else final


def _ensure(target: Path, mirror: str, name: str, file: str, digest: str, home: Path) -> None:
    if target.is_file() and hashlib.sha256(target.read_bytes()).hexdigest() == digest:
        return
    url = f"{mirror}/{SETS[name].remote(file)}"
    try:
        write_atomically(target, _download(url, digest))
    except InputError as error:
        raise InputError(
            f"Could not fetch {url}: {error}.\nTo do it by hand, download that file and the others "
            f"in its folder (their names are in {Path(__file__).with_name('checksums.json')}), put "
            f"them in {home}, and run this command again to check them."
        ) from None


def _download(url: str, digest: str) -> bytes:
    cause = ""
    for attempt in range(_ATTEMPTS):
        time.sleep(_PAUSE * attempt**2)
        try:
            with urllib.request.urlopen(url, timeout=_TIMEOUT) as response:
                data: bytes = response.read(_LARGEST)
            if hashlib.sha256(data).hexdigest() == digest:
                return data
            cause = "its checksum is wrong"
        except urllib.error.HTTPError as error:
            cause = f"the server answered {error.code}"
            error.close()
            if error.code == 404 and "rapide" in url and url.endswith(".txt"):
                return _download(url.removesuffix(".txt"), digest)  # the authors' names have none
            if error.code < 500 and error.code != 429:
                break
        except (OSError, http.client.HTTPException) as error:
            cause = f"no connection ({getattr(error, 'reason', error)})"
    raise InputError(cause)
