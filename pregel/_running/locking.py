"""One run at a time in a folder.

The lock is the system's, on an open file, so it ends with its process however that ends. It is on
a file and not on the folder because network file systems pass on only such locks.
"""

from __future__ import annotations

import errno
import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._errors import CheckpointError

_NAME = ".pregel-lock"
_held: set[int] = set()


@contextmanager
def lock_folder(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """Keep other runs out of a folder, as `checkpoint=` does, for a job that saves its own work.

    Yields the folder's absolute path. Raises `CheckpointError` at once if another process or
    thread holds it. A process that is killed holds nothing.

    Args:
        folder: A path on this machine. It is made if it is missing.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as scratch, lock_folder(scratch) as folder:
    ...     (folder / "batch-0").write_text("done")
    4
    """
    if re.match(r"\w{2,}://", os.fspath(folder)):
        raise CheckpointError(
            f"A checkpoint folder is a path on this machine, not {os.fspath(folder)!r}. "
            "For a cluster, mount a shared file system and give its path."
        )
    path = Path(os.path.expanduser(folder)).absolute()
    try:
        path.mkdir(parents=True, exist_ok=True)
        file = _acquire(path / _NAME)
    except OSError as error:
        raise CheckpointError(
            f"Cannot write a checkpoint in {str(path)!r}: {error.strerror or error}."
        ) from error
    try:
        yield path
    finally:
        if file is not None and file in _held:
            _held.remove(file)
            with suppress(OSError):
                (path / _NAME).unlink()
            os.close(file)


def _acquire(path: Path) -> int | None:
    while (file := _open(path)) is not None:
        _held.add(file)
        try:
            _lock(file)
            if os.path.samestat(os.fstat(file), path.stat()):
                return file
        except FileNotFoundError:
            pass  # Its last holder removed it after it was opened here.
        except (BlockingIOError, PermissionError):
            _drop(file)
            raise CheckpointError(
                f"The checkpoint folder {str(path.parent)!r} is in use by another run. "
                "Wait for that one to end, or use another folder."
            ) from None
        except OSError as error:
            warnings.warn(
                f"The checkpoint folder {str(path.parent)!r} cannot be locked: {error.strerror}. "
                "See that only one run uses it at a time.",
                stacklevel=4,
            )
            return file
        _drop(file)
    return None


def _open(path: Path) -> int | None:
    """None in a folder that can only be read, where this run can harm no other."""
    try:
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
            raise
    with suppress(FileNotFoundError):
        return os.open(path, os.O_RDONLY)  # It is another user's.
    return None


def _lock(file: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _drop(file: int) -> None:
    _held.remove(file)
    os.close(file)


def _disown() -> None:
    """A forked child shares its parent's locks, and would keep them if the parent were killed."""
    for file in list(_held):
        _drop(file)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
