from dimension import Demand, Link, Plan

LINKS = [Link(name=f"<b>{at}", load={"web": f"{at + 1} Mb/s"}) for at in range(1000)]
PLAN = Plan(links=LINKS, variation="30%")


def test_a_plan_takes_one_line():
    assert repr(PLAN) == "<Plan: 1,000 links; services web>"
    ends = {"from_": "a", "to": "b", "load": {"web": "1 Mb/s"}}
    network = Plan(links=[Link(**ends)], demands=[Demand(**ends)])
    assert str(network) == "<Plan: 1 link, 1 demand; services web>"


def test_a_notebook_gets_the_first_rows_with_their_text_as_text():
    html = PLAN._repr_html_()
    for shown in ("Links: the first 10 of 1,000", "&lt;b&gt;9", "10 Mb/s", "variation 30%"):
        assert shown in html
    for left_out in ("&lt;b&gt;10", "Demands", "discipline"):
        assert left_out not in html
