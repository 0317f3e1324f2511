"""Plans, and what is given beside them, from binary streams."""

import io
from pathlib import Path

import pytest

from dimension import read_plan

LINKS = "link,from,to\nab,a,b"
PLANS = {
    "a.csv": "link;capacity;web (Mb/s)\nKöln;1G;4,5",
    "a.toml": '# mine\nrisk = "1%"\n[[link]]\nname = "a"\nload = { web = "5 Mb/s" }',
    "a.xlsx": {"links": [["link", "web (Mb/s)"], ["a", 5]], "settings": [["risk"], ["1%"]]},
    "a.gml": 'graph [ node [ id 0 label "a" ] node [ id 1 label "b" ] edge [ source 0 target 1 ] ]',
    "a.graphml": '<graphml><graph edgedefault="undirected"><node id="a"/><node id="b"/>'
    '<edge source="a" target="b"/></graph></graphml>',
}


class Upload(io.BytesIO):
    """Can be read only once."""

    def seekable(self):
        return False

    def seek(self, *_):
        raise io.UnsupportedOperation


def stream(text):
    return Upload(text.encode())


@pytest.mark.parametrize("name", PLANS)
def test_a_stream_gives_the_plan_that_its_file_does(save, name):
    plan = read_plan(save(name, PLANS[name]))
    with Path(name).open("rb") as file:
        assert read_plan(file) == plan and not file.closed
    unnamed = read_plan(Upload(Path(name).read_bytes()))
    assert (unnamed.links, unnamed.risk, unnamed.sources) == (plan.links, plan.risk, ())


def test_an_upload_is_not_taken_for_a_file_of_its_name(save):
    upload = stream(LINKS)
    upload.name = save("a.csv", "link\nother")
    plan = read_plan(upload)
    assert (plan.links[0].name, plan.sources) == ("ab", ())


def test_all_that_is_given_beside_it_even_when_it_is_read_twice():
    plan = read_plan(
        stream("link,from,to,population\nab,a,b,finite"),
        services=stream('[service.data]\nsize = "1 MB"'),
        demands=stream("from,to,data (Mb/s)\na,b,5"),
        nodes=stream("node,latitude,longitude\na,53,-1"),
        ports=stream("port,price\n1G,900\n10G,6000"),
    )
    assert plan.links[0].extra == {"population": "finite"}  # found out by the first reading
    assert (plan.services[0].size, plan.demands[0].load["data"].value) == (8e6, 5e6)
    assert (plan.coordinates["a"].y, plan.prices) == (53, (900, 6000))


def test_faults_name_the_stream_the_row_and_the_field(faults):
    link, demand = faults(
        stream("link,from,to,capacity\nab,a,b,fast"), demands=stream("from,to,web\na,b,5")
    )
    assert link.startswith("<plan>.csv, line 2 (cell D2): link 'ab', capacity: ")
    assert demand.startswith("<demands>.csv, line 2 (cell C2): web: '5' has no unit")
    upload = stream('[[link]]\nname = "a"\ncapacity = 5')
    upload.name = "north.toml"
    assert faults(upload)[0].startswith("north.toml, line 3: link 'a', capacity: ")


def test_a_stream_of_text_is_refused(faults):
    assert "open it with mode 'rb'" in faults(io.StringIO(LINKS))[0]
    assert "open it with mode 'rb'" in faults(stream(LINKS), services=io.StringIO("a"))[0]
