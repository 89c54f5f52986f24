"""Checksums of files and folders."""

import hashlib
from collections.abc import Iterable
from pathlib import Path


def checksum(path: Path) -> str:
    """The SHA-256 of a file, or one that covers the names and contents of a folder's files."""
    if path.is_dir():
        return combined(path, (file for file in path.rglob("*") if file.is_file()))
    return file_checksum(path)


def file_checksum(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def combined(root: Path, files: Iterable[Path]) -> str:
    """One SHA-256 for several files under `root`."""
    lines = sorted(f"{file.relative_to(root).as_posix()} {checksum(file)}" for file in files)
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()
