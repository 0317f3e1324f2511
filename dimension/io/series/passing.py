"""The files of a folder or an archive that give no load, and what is said of them."""

from collections import defaultdict
from pathlib import Path

from dimension.errors import InputError
from dimension.io.cells.folders import Member
from dimension.io.series.channels import NoTraffic
from dimension.notes import Note, count_rest, worded

_MOST_NAMED = 10


class Idle(InputError):
    """A port's file has no samples, or only zeros."""


class PassedOver:
    """Collects such files. `with_ports` are the folders in which a poller keeps its ports."""

    def __init__(self) -> None:
        self.with_ports: set[Path | None] = set()
        self._files: list[tuple[Member, InputError]] = []

    def add(self, member: Member, error: InputError) -> None:
        """Keep a file's fault, without the traceback that would hold on to its content."""
        self._files.append((member, type(error)(*error.faults)))

    def list_notes(self, is_alone: bool) -> list[Note]:
        """A note on each faulty file, and one on each folder's idle files and on its others.

        Raises InputError if they are all there is, or if an option would have a file read: such a
        file is sound, and its load must not be lost. A poller's folder has strays of every kind.
        """
        notes: list[Note] = []
        stopping: list[str] = []
        groups: dict[tuple[Path, str], list[str]] = defaultdict(list)
        for member, error in self._files:
            folder, path = member.within or Path(), member.path
            is_stray = folder in self.with_ports and path.suffix not in (".rrd", ".xml")
            asks = any(worded(fault, "command") != fault for fault in error.faults)
            if isinstance(error, NoTraffic | Idle) or (asks and is_stray):
                kind = "idle" if isinstance(error, Idle) else "not of traffic"
                groups[folder, kind].append(path.relative_to(folder).as_posix())
            elif asks or is_alone:
                stopping += error.faults
            elif len(notes) < _MOST_NAMED:
                notes.append(
                    Note("passed-over", "{cause}; the file is left out", cause=error.faults[0])
                )
            else:
                groups[folder, "faulty too"].append(path.relative_to(folder).as_posix())
        for (folder, kind), names in groups.items():
            text = "{source}: passed over {count:,} file{s} as {kind}: {names}"
            more = count_rest(names, _MOST_NAMED)
            named = ", ".join(names[:_MOST_NAMED]) + more
            values = {"count": len(names), "s": "s" * (len(names) > 1), "kind": kind}
            notes.append(Note("passed-over", text, None, source=str(folder), names=named, **values))
        if stopping or (is_alone and notes):
            causes = [fault for _, error in self._files for fault in error.faults]
            raise InputError(*stopping[:_MOST_NAMED] or [*notes, *causes[:1]])
        return notes
