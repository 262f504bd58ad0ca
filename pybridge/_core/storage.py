"""Atomic writes, and the versioned JSON envelope of every stored file."""

import json
import os
import secrets
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from pybridge import __version__
from pybridge._core.errors import DataError

PathLike: TypeAlias = str | os.PathLike[str]

FORMAT_VERSION = 1
_FORMAT_PREFIX = "pybridge."


def refuse_existing(path: PathLike, *, overwrite: bool) -> None:
    """Call this before long work too, so that a refusal costs nothing."""
    if not overwrite and Path(path).expanduser().exists():
        raise DataError(
            f"{path} exists. Choose another name, or replace it with overwrite=True (--overwrite)."
        )


def write_atomically(path: PathLike, content: str | bytes, *, overwrite: bool = False) -> Path:
    """Readers see the old file or the whole new one, even if this process is killed."""
    target = Path(path).expanduser()
    refuse_existing(target, overwrite=overwrite)
    draft = target.parent / f".{target.name}.{secrets.token_hex(4)}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            refuse_existing(target, overwrite=overwrite)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise DataError(f"Cannot write {target}: {error.strerror}.") from error
    return target


def refuse_existing_in(folder: PathLike, names: Iterable[str], *, overwrite: bool) -> None:
    """Refuses a folder that cannot take files of these names."""
    folder = Path(folder).expanduser()
    nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    if not nearest.is_dir():
        raise DataError(f"{nearest} is a file, and the output needs a folder.")
    if not os.access(nearest, os.W_OK):
        raise DataError(f"Cannot write to {nearest}: permission denied.")
    for name in names:
        refuse_existing(folder / name, overwrite=overwrite)
        if (folder / name).is_dir():
            raise DataError(f"{folder / name} is a folder, where the output needs a file.")


def write_folder(
    folder: PathLike, files: Mapping[str, str | bytes], names: Sequence[str], *, overwrite: bool
) -> Path:
    """Write `files`, in place of an earlier set whose files may have any of `names`.

    The first name is removed first and written last, so a folder that has it holds one whole set.
    """
    refuse_existing_in(folder, names, overwrite=overwrite)
    folder = Path(folder).expanduser()
    try:
        for name in [names[0], *(name for name in names if name not in files)]:
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise DataError(f"Cannot replace {error.filename}: {error.strerror}.") from error
    for name in sorted(files, key=lambda name: name == names[0]):
        write_atomically(folder / name, files[name], overwrite=overwrite)
    return folder


def document(kind: str, body: dict[str, Any]) -> str:
    envelope = {"format": _FORMAT_PREFIX + kind, "format_version": FORMAT_VERSION, "written_by": __version__}
    return json.dumps(envelope | body, allow_nan=False) + "\n"


def write_document(path: PathLike, kind: str, body: dict[str, Any], *, overwrite: bool = False) -> Path:
    return write_atomically(path, document(kind, body), overwrite=overwrite)


def read_document(path: PathLike) -> tuple[str, dict[str, Any]]:
    """The kind and body of a stored file."""
    try:
        body = json.loads(Path(path).expanduser().read_bytes())
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from error
    except ValueError as error:
        raise DataError(f"{path} is not JSON, or is cut short: {error}.") from error
    if not isinstance(body, dict) or not str(body.get("format")).startswith(_FORMAT_PREFIX):
        raise DataError(f"{path} was not saved by pybridge: it has no pybridge 'format' entry.")
    version, writer = body.pop("format_version", None), body.pop("written_by", "unknown")
    if version != FORMAT_VERSION:
        raise DataError(
            f"{path} has format version {version} (from pybridge {writer}), and this release reads version "
            f"{FORMAT_VERSION}. Upgrade pybridge."
        )
    return body.pop("format").removeprefix(_FORMAT_PREFIX), body
