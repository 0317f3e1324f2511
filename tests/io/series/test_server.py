"""Reading a real Prometheus, back-filled with invented traffic whose loads are known."""

import json
import re
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from urllib.request import ProxyHandler, build_opener
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import dimension
from dimension import InputError
from dimension.cli import main
from dimension.io.series.formats import read_sources
from dimension.io.series.options import SeriesOptions
from dimension.io.series.server import reading
from dimension.io.series.server.client import Client

pytestmark = pytest.mark.skipif(
    not (shutil.which("prometheus") and shutil.which("promtool")), reason="needs prometheus"
)

HOUR, DAY = 3600, 86_400
NOW = datetime(2025, 6, 20, 15, 30, tzinfo=UTC)
MIDNIGHT = int(NOW.timestamp()) // DAY * DAY
OLD = MIDNIGHT - 800 * DAY  # 2023-04-12, the first of the three days that most series have
ODD_HOST = 'a+b (c) "d"\\e'
NODE = "node_network_receive_bytes_total"


def count_bytes(times, peak):
    """The counter of a port that carries `peak` Mb/s from 20:00 to 21:00, and else a quarter."""
    days, seconds = np.divmod(times - OLD, DAY)
    busy = days * HOUR + np.clip(seconds - 20 * HOUR, 0, HOUR)
    return 10**9 + ((times - OLD) + 3 * busy) * peak * 10**6 // 32


def invent_series():
    """The metric, labels, times and values of each series."""

    def every(seconds, first=OLD, last=OLD + 3 * DAY):
        return np.arange(first, last + 1, seconds)

    def node(host, times, peak=40, device="eth0", values=None, **labels):
        values = count_bytes(times, peak) if values is None else values
        return NODE, {"instance": host, "device": device, **labels}, times, values

    times = every(300)
    web = {"instance": "Web1.example.net:9100", "device": "eth0"}
    yield node(web["instance"], times)
    yield "node_network_transmit_bytes_total", web, times, count_bytes(times, 80)
    yield "node_network_speed_bytes", web, times, times * 0 + 125_000_000
    yield node(web["instance"], times, device="lo")
    yield node("web10:9100", times)
    yield node(ODD_HOST, times)
    for name, peak, high, low in [("Te1", 4000, 10_000, 2**32 - 1), ("Lo0", 4, 8000, 2**32 - 1)]:
        port = {"instance": "10.0.0.1", "hostname": "r1", "ifName": name}
        yield "ifHCInOctets", port, times, count_bytes(times, peak)
        yield "ifInOctets", port, times, count_bytes(times, peak) % 2**32
        yield "ifHighSpeed", port, times, times * 0 + high
        yield "ifSpeed", port, times, times * 0 + low
    port = {"instance": "r2", "hostname": "r2", "ifName": "Se0"}
    yield "ifInOctets", port, times, count_bytes(times, 40) % 2**32
    yield "ifHighSpeed", port, times, times * 0 + 45
    yield "ifSpeed", port, times, times * 0 + 44_736_000

    yield node("hourly", every(HOUR))
    yield node("hourly-late", every(HOUR) + 7)
    yield node("quarterly", every(900))
    yield node("uneven", every(120))
    yield node("minutely", every(60) + 10)
    yield node("hourly-then-fine", np.append(every(HOUR)[:48], every(300, OLD + 2 * DAY)))
    minutes = every(60)
    late = (minutes % DAY - 20 * HOUR) // 60
    yield node("gaps", minutes[~((late > 11) & (late < 23)) & ~((late > -600) & (late < -400))])
    restarted = count_bytes(times, 40)
    restarted[400:] -= restarted[400] - 1000
    yield node("restart", times, values=restarted)
    yield node("live", every(300, MIDNIGHT - 4 * DAY, int(NOW.timestamp())))


@contextmanager
def start_prometheus(folder, *flags):
    """A server on loopback for the blocks in a folder. It gives its address."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{free.getsockname()[1]}"
    (folder / "empty.yml").write_text("")
    command = ["prometheus", "--config.file=empty.yml", "--storage.tsdb.path=data", *flags]
    command += [f"--web.listen-address={host}", "--storage.tsdb.retention.time=20y"]
    command += [f"--web.external-url=http://{host}/prom"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            for _ in range(1200):
                with suppress(OSError):
                    build_opener(ProxyHandler({})).open(f"http://{host}/prom/-/ready").close()
                    break
                assert process.poll() is None
                time.sleep(0.05)
            yield f"http://{host}/prom"
        finally:
            process.kill()


@pytest.fixture(scope="module")
def blocks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("blocks")
    with (folder / "series.txt").open("w") as file:
        for metric, labels, times, values in invent_series():
            inside = ",".join(f"{key}={json.dumps(text)}" for key, text in labels.items())
            rows = zip(times.tolist(), values.tolist(), strict=True)
            file.writelines(f"{metric}{{{inside}}} {value} {at}\n" for at, value in rows)
        file.write("# EOF\n")
    command = "promtool tsdb create-blocks-from openmetrics --max-block-duration=500h series.txt"
    subprocess.run([*command.split(), "data"], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def server(blocks, tmp_path_factory):
    folder = shutil.copytree(blocks, tmp_path_factory.mktemp("server"), dirs_exist_ok=True)
    with start_prometheus(folder) as address:
        yield address


@pytest.fixture(autouse=True)
def asked(monkeypatch):
    """Stop the clock at NOW, and list the fields of each request for a range."""

    class Stopped(datetime):
        @classmethod
        def now(cls, zone):
            return NOW.astimezone(zone)

    requests, fetch = [], Client.fetch_data

    def fetch_and_list(self, endpoint, fields):
        requests.extend([fields] * (endpoint == "query_range"))
        return fetch(self, endpoint, fields)

    monkeypatch.setattr(reading, "datetime", Stopped)
    monkeypatch.setattr(Client, "fetch_data", fetch_and_list)
    for name in ("TOKEN", "USER", "PASSWORD"):
        monkeypatch.delenv(f"PROMETHEUS_{name}", raising=False)
    return requests


def read_loads(server, since=None, devices=(), **options):
    found, files, _ = read_sources(
        server, SeriesOptions.read(**options), since=since, devices=devices
    )
    assert not files
    return found[0].loads


def select(host):
    return f'{NODE}{{instance="{host}"}}'


def find_load(server, query, **options):
    [load] = dimension.busy_hour(server, query=query, **options)["web (Mb/s)"]
    return load


def test_the_command_finds_both_exporters_interfaces_and_speeds(server, tmp_path, asked):
    assert main(["busy-hour", f"HTTP{server[4:]}/", "-o", str(tmp_path / "links.csv")]) == 0
    table = pd.read_csv(tmp_path / "links.csv", index_col="link")
    found = table.filter(regex=r"^web.*Mb/s").max(axis=1).to_dict()
    assert (found.pop("Web1.example.net:9100 eth0"), found.pop("r1 Te1")) == (80, 4000)
    # Its samples start 50 s before the busy hour does.
    assert found.pop("minutely eth0") == pytest.approx(40 - 30 * 50 / HOUR, rel=1e-5)
    assert len(found) == 11 and found == pytest.approx(dict.fromkeys(found, 40), rel=0.002)
    speeds = table["capacity (Mb/s)"].dropna().to_dict()
    assert speeds == {"Web1.example.net:9100 eth0": 1000, "r1 Te1": 10_000, "r2 Se0": 44.736}
    assert not [each for each in asked if OLD + 100 * DAY < each["start"] < OLD + 700 * DAY]


@pytest.mark.parametrize("host", ["uneven", "minutely", "gaps", "restart", "quarterly", "hourly"])
def test_no_sample_is_false_however_the_scrapes_fall(server, host):
    [load] = read_loads(server, query=select(host))
    clocks, rates = load.intervals.times.instants % DAY, load.intervals.values / 1e6
    is_busy = (clocks >= 20 * HOUR) & (clocks < 21 * HOUR)
    is_inside = (abs(clocks + 150 - 20 * HOUR) > 300) & (abs(clocks + 150 - 21 * HOUR) > 300)
    assert rates[is_inside] == pytest.approx(np.where(is_busy, 40, 10)[is_inside])
    assert load.intervals.spans.sum() > 2.5 * DAY


def test_hourly_history_is_kept_beside_finer_scrapes(server):
    loads = read_loads(server, query=select("hourly-then-fine"))
    covered = {load.intervals.step: load.intervals.spans.sum() for load in loads}
    assert covered == {HOUR: 2 * DAY, 300: DAY}


@pytest.mark.parametrize(
    ("query", "options"),
    [
        ('{__name__=~"if(HC)?InOctets|ifHighSpeed", ifName=~"Se{1}0"}', {}),
        (f"rate({select('restart')}[5m])", {}),
        (f"8 * sum by (instance) (rate({select('restart')}[5m]))", {}),
        (f"increase({select('restart')}[5m])", {}),
        (f"rate({select('restart')}[5m]) * 8 / 1e6", {"unit": "Mb/s"}),
        (f"sum({select('hourly')})", {"unit": "bytes"}),
        (f"sum({select('quarterly')})", {"unit": "bytes"}),
        (select("uneven"), {"step": "1 h"}),
        (select("quarterly"), {"step": "1 min"}),
    ],
)
def test_a_query_gives_counters_or_rates(server, query, options):
    assert find_load(server, query, **options) == pytest.approx(40, rel=0.005)


def test_a_sum_of_counters_ends_with_its_last_scrape(server):
    [load] = read_loads(server, query=f"sum({select('hourly')})", unit="bytes")
    assert (load.intervals.spans.sum(), load.intervals.values.min()) == (3 * DAY, 10e6)


def test_a_long_step_finds_scrapes_far_from_its_own_times(server):
    [load] = read_loads(server, query=select("hourly-late"), step="1 h")
    assert load.intervals.values.max() == pytest.approx(40e6, rel=0.002)


def test_a_rate_over_another_time_than_the_step_is_noted(server):
    def list_codes(window):
        table = dimension.busy_hour(server, query=f"rate({select('uneven')}[{window}])")
        return [note.code for note in table.attrs["notes"]]

    assert "query-window" in list_codes("1h") and "query-window" not in list_codes("5m")


def test_replay_counts_the_hours_in_which_a_link_is_too_small(server):
    link = dimension.Link(name="web10:9100 eth0", capacity="39 Mb/s", load={"web": "1 Mb/s"})
    web = dimension.Elastic(name="web", size="1 MB", max_sojourn="1 s")
    plan = dimension.Plan(links=[link], services=[web])
    row = dimension.replay(server, plan, query=select("web10:9100")).links.iloc[0]
    assert (row.days_missed, row.hours_missed) == (3, 3)


def test_devices_are_matched_whole_in_any_host_label(server):
    devices = ["WEB1", "r1", "r2", ODD_HOST, "h.urly", '"} or {a="', ".*"]
    devices += [f"router-{number}.example.net" for number in range(500)]
    loads = read_loads(server, devices=devices, start="2023-04-14")
    assert sorted(load.title.core for load in loads) == [
        *["Web1.example.net:9100 eth0"] * 2,
        *(f"{ODD_HOST} eth0", "r1 Te1", "r2 Se0"),
    ]


@pytest.mark.parametrize("zone", ["UTC", "Asia/Kolkata"])
@pytest.mark.parametrize(("days_ago", "days"), [(2, 2), (1, 1), (0, 1), (-3, 1)])
def test_only_the_whole_days_that_are_lacking_are_asked_for(server, asked, zone, days_ago, days):
    [load] = read_loads(server, NOW.date() - timedelta(days_ago), timezone=zone)
    end = datetime(2025, 6, 20, tzinfo=ZoneInfo(zone)).timestamp()
    assert min(each["start"] for each in asked) == end - days * DAY - HOUR
    assert max(each["end"] for each in asked) == end
    assert load.intervals.spans.sum() == days * DAY + HOUR


def test_a_server_whose_data_has_ended_gives_its_last_day_again(server):
    [load] = read_loads(server, datetime(2023, 4, 15).date(), ["web10"])
    assert load.intervals.spans.sum() == DAY + HOUR


def test_start_shortens_the_request_and_last_does_not(server):
    [whole] = read_loads(server, query=select("live"), last="1 day")
    [short] = read_loads(server, query=select("live"), start="2025-06-18", timezone="Asia/Kolkata")
    assert (whole.intervals.spans.sum(), short.intervals.spans.sum()) == (4 * DAY, 2 * DAY)


def test_more_points_than_a_series_may_have_are_paged(server, asked):
    [load] = read_loads(server, query=select("live"), step="10 s", start="2025-06-16")
    assert load.intervals.spans.sum() == 4 * DAY
    assert max((each["end"] - each["start"]) // 10 + 1 for each in asked) == 11_000


def test_pages_are_split_for_a_server_that_allows_few_samples(blocks, server, tmp_path):
    shutil.copytree(blocks, tmp_path, dirs_exist_ok=True)
    query, since = f'{NODE}{{instance=~"(?i)web.*"}}', datetime(2023, 4, 12).date()
    with start_prometheus(tmp_path, "--query.max-samples=400") as strict:
        paged = read_loads(strict, since, query=query)
        with pytest.raises(InputError, match=r"too large.*too many samples.*fewer series"):
            read_loads(strict, since, query=f"rate({NODE}[3d])")
    assert [load.intervals.spans.sum() for load in paged] == [3 * DAY] * 3
    for own, whole in zip(paged, read_loads(server, since, query=query), strict=True):
        assert np.array_equal(own.intervals.values, whole.intervals.values)


@pytest.mark.parametrize(
    ("path", "arguments", "words"),
    [
        ("", {"query": "rate(x[5m"}, "the query failed: Prometheus says .*parse error.*correct"),
        ("", {"query": "x{a=}"}, "the query failed: Prometheus says"),
        (
            "",
            {"query": "absent_bytes"},
            'no series for "absent_bytes" from 2020-06-19 to 2025-06-19',
        ),
        ("", {"devices": ["r9"], "since": NOW.date()}, "on 'r9' from 2025-06-19 to 2025-06-19"),
        ("", {"query": f"rate({select('restart')}[5m]) / 1e3"}, "has no unit; give unit="),
        ("", {"query": f"rate({select('restart')}[5m])", "unit": "b/s"}, "is in B/s"),
        ("", {"query": "ifHighSpeed"}, "has no traffic, only 'ifHighSpeed'"),
        ("", {"start": "2025-06-20"}, "no whole day has passed"),
        ("/api/v1", {}, r"\(404\).*without /api/v1"),
    ],
)
def test_a_fault_is_one_line_with_the_address(server, path, arguments, words):
    with pytest.raises(InputError, match=f"^{re.escape(server + path)}: .*{words}.*$"):
        read_loads(server + path, **arguments)


def test_a_review_asks_only_for_the_days_that_its_history_lacks(server, asked, tmp_path):
    links = pd.DataFrame({"device": ["live", ODD_HOST], "interface": "eth0", "capacity": "1G"})
    hours = pd.date_range("2025-06-01", "2025-06-17 23:00", freq="h")
    first = dimension.review(pd.DataFrame({"live eth0 (Mb/s)": 40.0}, hours), links)
    old, new = tmp_path / "old.xlsx", tmp_path / "new.xlsx"
    first.to_excel(old)
    assert main(["review", server, str(old), "-o", str(new)]) == 0
    assert min(each["start"] for each in asked) == MIDNIGHT - 2 * DAY - HOUR
    second = dimension.read_result(new).links
    assert (second.history_days.tolist(), second.load_bps[0]) == ([19, 0], 40e6)
    assert dimension.review(server, new).links.history_days.tolist() == [19, 0]
