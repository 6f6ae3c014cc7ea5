"""Paths, and files that are written whole or not at all, and never over an input."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError, WriteError

PathLike = str | os.PathLike[str]


def as_path(path: object) -> Path:
    """A path, from text or any path object, with ~ for the home folder."""
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"path must be the name of a file, not {checks.show(path)}.")
    return Path(os.path.expanduser(text))


def check_destination(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse now what `write_whole` would refuse later."""
    target = Path(os.path.realpath(as_path(path)))
    if not os.path.isdir(target.parent):
        raise InputError(f"Cannot write {path}: the folder {target.parent} does not exist.")
    for source in inputs:
        with contextlib.suppress(OSError):
            if target.samefile(as_path(source)):
                raise InputError(f"Writing {path} would overwrite the input {source}. Choose another name.")
    exists = os.path.lexists(target)
    if exists and not target.is_file():
        raise InputError(f"Cannot write {path}: it is a folder or a device. Give the name of a file.")
    if not os.access(target.parent, os.W_OK) or (exists and not os.access(target, os.W_OK)):
        raise InputError(f"Cannot write {path}: permission denied.")


def write_whole(path: PathLike, data: bytes, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write a draft beside the destination, then rename it. A file replaced keeps its permissions."""
    check_destination(path, inputs=inputs)
    target = Path(os.path.realpath(as_path(path)))
    draft = target.with_name(f".pdesolve-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise failure(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def failure(path: PathLike, error: OSError) -> WriteError:
    return WriteError(f"Cannot write {path}: {error.strerror or error}.")
