"""Find a file with a known checksum: in the user's folder, in the cache, or by download."""

import logging
import os
import warnings
from pathlib import Path
from types import ModuleType

from tailrisk.errors import DataUnavailableError, InputError
from tailrisk.io.checksum import file_checksum

TIMEOUT = 5.0  # seconds of silence after which a server counts as unreachable


def cache_folder() -> Path:
    """Return the folder that keeps downloads for this user."""
    return Path(_pooch().os_cache("tailrisk"))


def locate(file: str, *, url: str, sha256: str) -> Path:
    """Return the path of a verified copy of `file`.

    The order is the folder in ``TAILRISK_DATA``, the cache, and then one attempt at `url`
    unless ``TAILRISK_OFFLINE`` forbids it. No message holds a path, as reports quote them.

    Raises
    ------
    InputError
        If the copy in ``TAILRISK_DATA`` is unreadable or has another checksum.
    DataUnavailableError
        If no copy can be had.
    """
    folder = os.environ.get("TAILRISK_DATA")
    own = Path(folder).expanduser() / file if folder else None
    if own and os.path.lexists(own):
        _check_own_copy(own, url, sha256)
        return own

    cached = cache_folder() / file
    # The cache is ours, so a damaged copy is replaced rather than reported.
    if os.access(cached, os.R_OK) and cached.is_file() and file_checksum(cached) == sha256:
        return cached

    if os.environ.get("TAILRISK_OFFLINE", "").strip().lower() in {"", "0", "false", "no"}:
        failure = _download(url, sha256, cached)
        if failure is None:
            return cached
    else:
        failure = "TAILRISK_OFFLINE forbids a download"

    if own is None:
        where = "TAILRISK_DATA is not set"
    elif own.parent.is_dir():
        where = "it is not in the folder that TAILRISK_DATA names"
    else:
        where = "TAILRISK_DATA does not name a folder"
    raise DataUnavailableError(
        f"{file} is not available: {where}, the cache has no sound copy, and {failure}. "
        f"Save {url} in a folder and set TAILRISK_DATA to that folder."
    )


def _pooch() -> ModuleType:
    # In a notebook without widgets, importing pooch warns about a progress bar that we never use.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")
        import pooch
    return pooch


def _check_own_copy(path: Path, url: str, sha256: str) -> None:
    subject = f"{path.name} in the folder that TAILRISK_DATA names"
    try:
        found = file_checksum(path)
    except OSError as error:
        raise InputError(
            f"{subject} cannot be read ({error.strerror}). Remove it, or replace it with {url}"
        ) from None
    if found != sha256:
        raise InputError(
            f"{subject} is damaged or another version: its SHA-256 checksum starts with "
            f"{found[:12]}, not {sha256[:12]}. Remove it, or replace it with {url}"
        )


def _download(url: str, sha256: str, target: Path) -> str | None:
    """Fetch `url` into `target`. Return None, or why that failed."""
    import requests

    pooch = _pooch()
    # pooch writes to a temporary file and renames it only when the checksum is right.
    # Its log lines would put the cache's path into a report.
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        pooch.retrieve(
            url,
            known_hash=f"sha256:{sha256}",
            fname=target.name,
            path=target.parent,
            downloader=pooch.HTTPDownloader(timeout=TIMEOUT),
        )
    except requests.Timeout:
        return f"the server did not answer within {TIMEOUT:g} seconds"
    except requests.HTTPError as error:
        return f"the server answered with status {getattr(error.response, 'status_code', '?')}"
    except requests.RequestException:
        return "the connection failed or was cut"
    except OSError as error:
        return f"the cache cannot be written ({error.strerror or 'permission denied'})"
    except ValueError:
        return "the download had the wrong checksum and was discarded"
    finally:
        logger.setLevel(level)
    return None
