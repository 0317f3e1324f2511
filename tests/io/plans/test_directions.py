"""Two rows of one name, one for each direction, are one link."""

from dimension import read_plan


def test_by_a_column_of_directions(save):
    text = "link,Direction,capacity,web (Mb/s),site\na,Out,100M,80,x\na,In,1G,420,x\nb,in,1G,5,y"
    a, b = read_plan(save("a.csv", text)).links
    assert (a.load["web"].value, a.reverse_load["web"].value) == (420e6, 80e6)
    assert (a.capacity, a.reverse_capacity, a.extra["site"]) == (1e9, 100e6, "x")
    assert not b.reverse_load


def test_by_swapped_ends(save):
    text = "link,from,to,capacity,web (Mb/s)\nL1,A,B,1G,420\nL1,B,A,1G,80"
    [link] = read_plan(save("a.csv", text)).links
    assert (link.from_, link.reverse_load["web"].value, link.reverse_capacity) == ("A", 80e6, None)
    rows = read_plan("a.csv", one_way=True).links
    assert [(row.name, row.from_) for row in rows] == [("L1", "A"), ("L1 (reverse)", "B")]


def test_faults_are_placed_in_their_own_row(save, faults):
    text = "link,direction,web (Mb/s),growth\na,in,4,10%\na,out,-1,20%\nb,in,1,\nb,in,1,"
    growth, load, twice = faults(save("a.csv", text))
    assert "'10%' in this direction and '20%' in the other" in growth
    assert "cell C3" in load and "negative" in load
    assert "cell A5" in twice and "duplicate" in twice
