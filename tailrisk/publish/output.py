"""Putting finished files in the user's folder without harming anything else there."""

import json
import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tailrisk.errors import InputError

# Lists what tailrisk wrote, which is all that it may ever replace or remove.
MANIFEST = ".tailrisk-files"


def check_output(out: Path, names: Iterable[str]) -> None:
    """Refuse a folder that cannot be written, or that holds someone else's file under `names`."""
    nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{out} is not a folder that can be written to. Choose another --out.")
    ours = _listed(out)
    for name in names:
        if name not in ours and (out / name).exists():
            raise InputError(
                f"{out / name} exists and was not written by tailrisk. Move it, or choose "
                "another folder with --out."
            )


def install(staged: Path, out: Path, *, keep_earlier: bool = False) -> None:
    """Make `out` hold the files of `staged` in place of, or beside, those of an earlier run."""
    new = {path.relative_to(staged).as_posix() for path in staged.rglob("*") if path.is_file()}
    check_output(out, new)
    old = _listed(out)
    out.mkdir(parents=True, exist_ok=True)
    _list(out, old | new)
    for name in new:
        target = out / name
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{target.name}.partial")
        shutil.copyfile(staged / name, partial)
        partial.replace(target)
    if keep_earlier:
        return
    for name in old - new:
        if (out / name).resolve().is_relative_to(out.resolve()):
            (out / name).unlink(missing_ok=True)
    _list(out, new)


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON as UTF-8."""
    text = json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def _listed(out: Path) -> set[str]:
    manifest = out / MANIFEST
    return set(manifest.read_text(encoding="utf-8").splitlines()) if manifest.is_file() else set()


def _list(out: Path, names: set[str]) -> None:
    partial = out / f"{MANIFEST}.partial"
    partial.write_text("".join(f"{name}\n" for name in sorted(names)), encoding="utf-8")
    partial.replace(out / MANIFEST)
