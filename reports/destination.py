"""Writing a file or a stream whole or not at all, and checking early that it can be written."""

import io
import itertools
import os
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, BinaryIO, TypeAlias

Place: TypeAlias = str | os.PathLike[str]
#: A path, or a binary stream. A stream need not be seekable, and is left open.
Destination: TypeAlias = Place | IO[bytes] | io.BufferedIOBase | io.RawIOBase


class OutputError(OSError):
    """A file that cannot be written. The message is one line: the file, the cause and the fix.

    Examples
    --------
    >>> check_destination("a.doc", suffixes=[".csv"])
    Traceback (most recent call last):
    reports.destination.OutputError: a.doc: cannot write this kind of file; end the name in .csv
    """


def check_destination(
    path: Destination, *, suffixes: Sequence[str] = (), inputs: Iterable[Place] = ()
) -> None:
    """Raise `OutputError` unless `path` can be written, ends in a suffix given, and is no input.

    A stream needs no suffix, whatever it is named.
    """
    if not isinstance(path, str | os.PathLike):
        _check_stream(path, inputs)
        return
    path = Path(path)
    if suffixes and path.suffix.lower() not in suffixes:
        endings = " or ".join(filter(None, (", ".join(suffixes[:-1]), suffixes[-1])))
        raise OutputError(f"{path}: cannot write this kind of file; end the name in {endings}")
    with _explain_failure(path):
        target = Path(os.path.realpath(path))
        if not target.parent.is_dir():
            raise OutputError(f"{path}: there is no folder {target.parent}; create it first")
        if target.exists() or target.is_symlink():
            _check_replaceable(path, target, inputs)
        with _draft(target) as draft:
            draft.touch(exist_ok=False)


@contextmanager
def replacing(path: Destination) -> Iterator[BinaryIO]:
    """A seekable file whose content goes to `path` if the block ends well, and otherwise vanishes.

    It takes the place of a file, or is written to a stream from where that stands.
    """
    check_destination(path)
    if not isinstance(path, str | os.PathLike):
        with _explain_failure(_stream_name(path)), io.BytesIO() as buffer:
            yield buffer
            _write_all(path, buffer.getvalue())
        return
    target = Path(os.path.realpath(path))
    with _explain_failure(path), _draft(target) as draft:
        with _open_unseen(draft) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)


def keep_copy(path: Place) -> Path:
    """Copy ``a.xlsx`` to the first free one of ``a.old.xlsx``, ``a.old-2.xlsx`` and so on."""
    path = Path(path)
    marks = ("old" if number == 1 else f"old-{number}" for number in itertools.count(1))
    names = (path.with_name(f"{path.stem}.{mark}{path.suffix}") for mark in marks)
    copy = next(name for name in names if not os.path.lexists(name))
    with _explain_failure(copy), _draft(copy) as draft:
        with path.open("rb") as old, _open_unseen(draft) as new:
            shutil.copyfileobj(old, new)
        shutil.copystat(path, draft)
        draft.replace(copy)
    return copy


def _stream_name(stream: object) -> str:
    name = getattr(stream, "name", None)
    return name if name and isinstance(name, str) else "the stream"


def _check_stream(stream: object, inputs: Iterable[Place]) -> None:
    name = _stream_name(stream)
    if not hasattr(stream, "write"):
        kind = type(stream).__name__
        raise OutputError(f"cannot write to an object of type {kind}; give a path or a stream")
    if getattr(stream, "closed", False):
        raise OutputError(f"{name}: is closed; keep it open until it has been written")
    if hasattr(stream, "encoding"):
        raise OutputError(f"{name}: takes text, not bytes; open it with 'wb', or use io.BytesIO")
    if not getattr(stream, "writable", lambda: True)():
        raise OutputError(f"{name}: is not open for writing; open it with 'wb'")
    if isinstance(file := getattr(stream, "name", None), str) and Path(file).exists():
        _check_not_input(Path(file), inputs)


def _write_all(stream: IO[bytes] | io.BufferedIOBase | io.RawIOBase, content: bytes) -> None:
    """Write and flush. Only an unbuffered stream may take less than it is given."""
    written = stream.write(content)
    while isinstance(stream, io.RawIOBase) and (content := content[written or 0 :]):
        if not written:
            raise OSError("it takes no more")
        written = stream.write(content)
    if hasattr(stream, "flush"):
        stream.flush()


def _check_not_input(path: Path, inputs: Iterable[Place]) -> None:
    if any(Path(source).exists() and path.samefile(source) for source in inputs):
        raise OutputError(f"{path}: this is an input, and is never overwritten; give another name")


def _check_replaceable(path: Path, target: Path, inputs: Iterable[Place]) -> None:
    _check_not_input(path, inputs)
    if not target.is_file():
        raise OutputError(f"{path}: this is a folder or a device, not a file; give another name")
    if not target.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH):
        raise OutputError(f"{path}: the file is read-only; give another name")
    # Excel and LibreOffice each leave a marker beside a file that they have open.
    for marker in (f"~${target.name}", f".~lock.{target.name}#"):
        if os.path.lexists(target.with_name(marker)):
            raise OutputError(f"{path}: locked by a spreadsheet; close it, or delete {marker}")
    with target.open("r+b") as file:  # Windows refuses this while another program holds the file
        if sys.platform != "win32":
            import fcntl

            for lock in (fcntl.flock, fcntl.lockf):
                try:
                    lock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    lock(file, fcntl.LOCK_UN)
                except BlockingIOError:
                    raise OutputError(f"{path}: locked by another program; close it") from None
                except OSError:
                    continue  # this file system has no such locks


@contextmanager
def _draft(target: Path) -> Iterator[Path]:
    """The name for a new file beside `target`, which is removed at the end if it is there."""
    draft = target.with_name(f".{os.urandom(8).hex()}.part")
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _open_unseen(draft: Path) -> Iterator[BinaryIO]:
    """A new file. On Linux it has no name until it is whole, so even SIGKILL leaves nothing."""
    with ExitStack() as stack:
        try:
            open_files = os.open("/proc/self/fd", os.O_RDONLY)
            stack.callback(os.close, open_files)
            unnamed = os.open(draft.parent, getattr(os, "O_TMPFILE", 0) | os.O_RDWR, 0o666)
        except OSError:
            unnamed = None
        file = stack.enter_context(
            draft.open("xb") if unnamed is None else os.fdopen(unnamed, "wb")
        )
        yield file
        if unnamed is not None:
            os.link(str(unnamed), draft, src_dir_fd=open_files)


@contextmanager
def _explain_failure(path: Place) -> Iterator[None]:
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        fix = "close it if it is open, or write somewhere else"
        raise OutputError(f"{path}: cannot be written ({cause}); {fix}") from error
