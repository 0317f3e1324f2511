"""The table of readers, and reading each file, folder and DataFrame with the one that knows it."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, nullcontext
from datetime import date
from pathlib import Path
from typing import TypeAlias, cast

import pandas as pd

from dimension.errors import InputError
from dimension.io.cells.files import UNNAMED, File, file_name, is_file
from dimension.io.cells.folders import Member, list_members
from dimension.io.cells.foreign import refuse_foreign
from dimension.io.cells.large import LargeFile, LargeSheet, open_large_file
from dimension.io.series.channels import ChannelSet, NoTraffic
from dimension.io.series.json import read_json
from dimension.io.series.loads import SourceLoads, convert_channels
from dimension.io.series.naming import label_files
from dimension.io.series.options import SeriesOptions
from dimension.io.series.passing import Idle, PassedOver
from dimension.io.series.records.loads import convert_records
from dimension.io.series.records.reader import Records, read_records, read_sheet_records
from dimension.io.series.rrd import DatabaseChannels, read_rrd
from dimension.io.series.systems.zabbix import Items, join_items, read_export
from dimension.io.series.tables.grid import read_frame_grid, read_text_grid
from dimension.io.series.tables.reader import find_channels
from dimension.io.series.workbook import read_workbook
from dimension.notes import Note
from dimension.plan import limits
from dimension.progress import report_stage, track_stage, watch_stages

_Source: TypeAlias = "File | pd.DataFrame | pd.Series[float]"
Sources: TypeAlias = "_Source | Iterable[_Source]"
_Found: TypeAlias = ChannelSet | Records | Items
#: It gives None for a file that is not in its format. A DataFrame is then read like any other.
Reader: TypeAlias = Callable[[LargeFile, SeriesOptions], _Found | pd.DataFrame | None]

#: Pictures, pages, settings, MRTG's last log but one, and CUCM's records of call quality.
_NOT_SERIES = re.compile(r"(?i).*\.(png|gif|jpg|pdf|html?|md|cfg|meta|(?<!\.ndjson\.)old)|cmr_.*")

#: The files in which a poller keeps a host's other figures, by the same names for their values.
_OF_OTHER_THINGS = re.compile(
    r"(?i)(?!.*(?:traffic|octets|bytes|bits|bps)).*(?<![a-z])(?:packets|pkts|errors|discards"
    r"|(?:in|out)?(?:n?ucast|qlen)|memory|mem_[a-z]+|swap|cpu|disk|load_?(?:avg|one|five|fifteen))"
    r"(?![a-z])"
)

#: Each is asked in turn. A file that none of them knows is read as delimited text.
READERS: list[Reader] = [read_workbook, read_rrd, read_export, read_records, read_json]


def read_sources(
    sources: Sources,
    options: SeriesOptions,
    *,
    since: date | None = None,
    devices: Sequence[str] = (),
) -> tuple[list[SourceLoads], list[str], set[str]]:
    """The loads in each source, the paths that were read, and what notes call files and streams.

    A Prometheus server is asked only for the days from `since`, or for its last whole day if none
    has passed since then. Unless there is a query, it is asked only for these `devices`, if any.
    """
    members: dict[object, Member] = {}
    frames, addresses, harvest = [], [], _Harvest(options)
    with ExitStack() as stack:
        for each in list_sources(sources):
            if isinstance(each, pd.Series):
                frames.append(each.to_frame(each.name or "link"))
            elif isinstance(each, pd.DataFrame):
                frames.append(each)
            elif is_address(each):
                addresses.append(str(each))
            elif not is_file(each):
                raise TypeError(f"a series is a file or a DataFrame, not {type(each).__name__}")
            elif found := list_members(each, stack):
                members |= {(m.path, m.on_disk or id(each)): m for m in found}
            else:
                raise InputError(f"{file_name(each)}: holds no series")
        if not (members or frames or addresses):
            raise InputError("give at least one series")
        if options.query is not None and not addresses:
            text = (
                "{--query} is for a Prometheus server; give one, like http://host:9090, or drop it"
            )
            raise InputError(Note("bad-argument", text))
        harvest.read_members(list(members.values()))
    for frame in frames:
        harvest.add(_read_frame(frame, "the series DataFrame", options), "link")
        harvest.check_totals("the series DataFrame")
    for address in dict.fromkeys(addresses):
        harvest.read_server(address, since, devices)
    paths = dict.fromkeys(str(each.on_disk) for each in members.values() if each.on_disk)
    return harvest.finish(), list(paths), harvest.names


def list_sources(sources: Sources) -> "list[_Source]":
    """One source or several, as a list."""
    is_single = is_file(sources) or isinstance(sources, pd.DataFrame | pd.Series)
    return list(cast("Iterable[_Source]", [sources] if is_single else sources))


def is_address(source: object) -> bool:
    """Whether a source is the address of a server, and not a file."""
    return isinstance(source, str) and source.lower().startswith(("http://", "https://"))


class _Harvest:
    """The loads that have been read, and the records and items that wait for the other files."""

    def __init__(self, options: SeriesOptions) -> None:
        self.names: set[str] = set()
        self._options, self._passed = options, PassedOver()
        self._loads: list[SourceLoads] = []
        self._records: dict[tuple[str, bool], list[Records]] = defaultdict(list)
        self._items: list[tuple[Items, str]] = []
        self._series: set[str] = set()
        self._sample_count = self._record_count = 0

    def read_members(self, members: Sequence[Member]) -> None:
        """Read files. In a folder with a poller's ports, its other databases are passed over."""
        wanted, waiting = [], []
        are_mixed = not all(_OF_OTHER_THINGS.match(each.path.name) for each in members)
        for member in members:
            self.names |= {str(member.path), str(member.within or member.path)}
            name = member.path.name
            is_other = are_mixed and _OF_OTHER_THINGS.match(name)
            if member.within and (is_other or _NOT_SERIES.fullmatch(name)):
                self._passed.add(member, NoTraffic())
            else:
                wanted.append(member)
        stage = f"Reading {wanted[0].path.name}" if len(wanted) == 1 else "Reading files"
        for member, label in zip(track_stage(stage, wanted), _label_members(wanted), strict=True):
            # Among several files, their count says more than the stages of each.
            with watch_stages(None) if wanted[1:] else nullcontext():
                waiting += [(member, label)] * self._read_member(member, label, may_wait=True)
            self.check_totals(member.within or member.path)
        for member, label in waiting:
            if member.within in self._passed.with_ports:
                self._passed.add(member, NoTraffic())
            else:
                self._read_member(member, label, may_wait=False)

    def _read_member(self, member: Member, label: str, may_wait: bool) -> bool:
        """Read one file, or say that it must wait until its folder is known."""
        try:
            with open_large_file(member.fetch()) as file:
                self.names.add(str(file.path))
                found = _read_file(file, self._options)
            if member.within and isinstance(found, DatabaseChannels):
                if found.is_port:
                    self._passed.with_ports.add(member.within)
                elif may_wait:
                    return True
            self.add(found, label, may_idle=not member.within)
        except InputError as error:
            if not member.within:
                raise
            self._passed.add(member, error)
        return False

    def read_server(self, address: str, since: date | None, devices: Sequence[str]) -> None:
        """Ask a Prometheus server for its loads."""
        from dimension.io.series.server.reading import read_server

        report_stage("Asking the server")
        self._keep(read_server(address, self._options, since, devices))

    def add(self, found: _Found, label: str, may_idle: bool = True) -> None:
        """Take what a reader found. Raises Idle for a database with no traffic, unless it may."""
        if isinstance(found, Items):
            self._items.append((found, label))
        elif isinstance(found, ChannelSet):
            source = convert_channels(found, label, self._options)
            is_busy = any((load.intervals.values > 0).any() for load in source.loads)
            if isinstance(found, DatabaseChannels) and not (is_busy or may_idle):
                raise Idle
            self._keep(source)
        elif found.starts.size:
            self._records[label, not found.sizes.size].append(found)
            self._record_count += found.starts.size

    def _keep(self, source: SourceLoads) -> None:
        self._loads.append(source)
        self._series.update(load.title.name or load.label for load in source.loads)
        self._sample_count += sum(load.intervals.values.size for load in source.loads)

    def check_totals(self, last: object) -> None:
        """Refuse the sources once they hold too much together, so that no more of them is read."""
        place = f"{last}, with all that was read before it"
        limits.SERIES.check(len(self._series), place)
        limits.SAMPLES.check(self._sample_count, place)
        limits.CALLS_AND_FLOWS.check(self._record_count, place)

    def finish(self) -> list[SourceLoads]:
        """The loads of all sources. Raises InputError for files that must not be passed over."""
        if self._items:
            files, labels = zip(*self._items, strict=True)
            self.add(join_items(files, self._options), labels[0])
        notes = self._passed.list_notes(is_alone=not (self._loads or self._records))
        for (label, _), each in self._records.items():
            self._keep(convert_records(each, label, self._options))
            self.check_totals(each[-1].source)
        return self._loads + [SourceLoads((), "", notes)] * bool(notes)


def _label_members(members: Sequence[Member]) -> list[str]:
    """The name of each file's link. An RRD holds all of its link's time, so its name has no date.

    It follows its folder's if it is only a port's number, or if other folders have it too.
    """
    paths = [Path("link") if each.path.name == UNNAMED else each.path for each in members]
    homes = Counter(stem for stem, _ in {(path.stem, path.parent.name) for path in paths})
    labels = label_files(paths)
    for at, path in enumerate(paths):
        is_numbered = re.fullmatch(r"port-(?:id)?\d+", path.stem)
        if path.suffix == ".rrd" or is_numbered:
            is_shared = is_numbered or path.stem.isdecimal() or homes[path.stem] > 1
            labels[at] = f"{path.parent.name * bool(is_shared)} {path.stem}".strip()
    return labels


def _read_file(file: LargeFile, options: SeriesOptions) -> _Found:
    """What the first reader that knows a file finds in it."""
    refuse_foreign(file.path, file.head)
    for read in READERS:
        if isinstance(found := read(file, options), pd.DataFrame):
            return _read_frame(found, str(file.path), options)
        if found:
            return found
    return find_channels(read_text_grid(file.read_table_text(), options.labels), options)


def _read_frame(frame: pd.DataFrame, name: str, options: SeriesOptions) -> ChannelSet | Records:
    sheet = LargeSheet.from_frame(frame, name)
    records = read_sheet_records(sheet, options)
    return records or find_channels(read_frame_grid(sheet, options.labels), options)
