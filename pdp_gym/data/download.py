"""Download a public benchmark set into the cache."""

import email.message
import email.utils
import hashlib
import http.client
import json
import os
import re
import time
import urllib.error
import urllib.request
from datetime import UTC
from pathlib import Path

import numpy as np

from pdp_gym.data.catalogue import MIRROR, SETS, cache_folder
from pdp_gym.formats.benchmarks.pankratz import pankratz_text
from pdp_gym.formats.detect import read
from pdp_gym.formats.text.decoding import notices
from pdp_gym.generators.call_times import latest_calls
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import write_atomically

_FAULTY, _ITS_SOURCE = "lr205_a100_q0.pdp", "100/lr205.txt"
_ATTEMPTS, _TIMEOUT, _PAUSE = 3, 20.0, 0.5
# A server that limits its rate gets more attempts, and is waited for up to this many seconds.
_PATIENT_ATTEMPTS, _LONGEST_WAIT = 6, 120.0
_LARGEST = 10_000_000


def checksums() -> dict[str, dict[str, str]]:
    """The SHA-256 of each public file, by set and local path."""
    return json.loads(Path(__file__).with_name("checksums.json").read_text("utf-8"))


def fetch(name: str, mirror: str | None = None) -> Path:
    """Download what is missing of a public set. It appears under its name only when complete.

    Args:
        name: The set, such as `"pankratz"`. `pdp-gym fetch --help` lists them.
        mirror: Another host of the public copies; by default `$PDP_GYM_MIRROR`, if that is set.

    Returns:
        The set's folder.
    """
    if name not in SETS:
        raise unknown("set", name, SETS)
    mirror = (mirror or os.environ.get("PDP_GYM_MIRROR") or MIRROR).rstrip("/")
    if not mirror.startswith(("http://", "https://")):
        raise InputError(f"The mirror {mirror!r} must start with http:// or https://.")
    if SETS[name].terms:
        notices.warning(SETS[name].terms)
    final, sums = cache_folder() / name, checksums()
    folder = final if final.is_dir() else final.with_name(f".{name}.incomplete")
    twins: dict[str, Path] = {}  # a set may hold one file under many names
    for file, digest in sums[name].items():
        if digest in twins:
            write_atomically(folder / file, twins[digest].read_bytes())
        elif name == "pankratz" and file == _FAULTY:
            source = folder / ".source" / "lr205.txt"
            its_digest = sums["li-lim"][_ITS_SOURCE]
            _ensure(source, mirror, "li-lim", _ITS_SOURCE, its_digest, final / ".source")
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
            twins[digest] = folder / file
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
    cause, asked, attempts = "", 0.0, _ATTEMPTS
    for attempt in range(_PATIENT_ATTEMPTS):
        if attempt >= attempts:
            break
        if asked >= 1:
            notices.warning(f"The server asks for a pause of {asked:.0f} s.")
        time.sleep(max(_PAUSE * attempt**2, asked))
        asked = 0.0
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
            asked = _retry_after(error.headers)
            if error.code == 429 or (asked and error.code in (403, 503)):
                cause, attempts = f"{cause}: too many requests for now", _PATIENT_ATTEMPTS
            elif error.code < 500:
                break
            if asked > _LONGEST_WAIT:
                cause += f". It asks for a pause of {asked:,.0f} s; what has arrived is kept"
                break
        except (OSError, http.client.HTTPException) as error:
            cause = f"no connection ({getattr(error, 'reason', error)})"
    raise InputError(cause)


def _retry_after(headers: email.message.Message) -> float:
    """The seconds that a server asks us to wait, as a number or by a date; 0 if it does not."""

    def moment(text: str) -> float:
        when = email.utils.parsedate_to_datetime(text)
        return when.replace(tzinfo=when.tzinfo or UTC).timestamp()

    text = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return float(text)
    try:
        # By the server's own clock, which ours may not agree with.
        now = moment(headers["Date"]) if headers["Date"] else time.time()
        return max(moment(text) - now, 0.0)
    except (ValueError, OverflowError):
        return 0.0
