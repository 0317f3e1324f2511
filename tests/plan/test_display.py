from dimension import Link, Plan
from dimension.plan.display import as_html, in_a_line

LINKS = [Link(name=f"<b>{at}", load={"web": f"{at + 1} Mb/s"}) for at in range(1000)]
PLAN = Plan(links=LINKS, variation="30%")


def test_a_plan_takes_one_line():
    assert in_a_line(PLAN.services, 1000, 1) == "<Plan: 1,000 links, 1 demand; services web>"


def test_a_notebook_gets_the_first_rows_with_their_text_as_text():
    html = as_html(PLAN, services=PLAN.services, links=PLAN.links, demands=())
    for shown in ("Links: the first 10 of 1,000", "&lt;b&gt;9", "10 Mb/s", "variation 30%"):
        assert shown in html
    for left_out in ("&lt;b&gt;10", "Demands", "discipline"):
        assert left_out not in html
