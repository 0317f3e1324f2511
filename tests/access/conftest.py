import pytest

import dimension
from dimension import Elastic


@pytest.fixture(scope="session")
def tiers():
    """Three tiers of 100M, 500M and 1G."""
    terms = {"basic": (100, 80, 2.5), "fast": (500, 350, 4), "gig": (1000, 600, 6)}
    return [
        Elastic(
            name=name,
            size="10 MB",
            peak_rate=f"{peak}M",
            min_throughput=f"{least}M",
            load_per_subscriber=f"{each}M",
        )
        for name, (peak, least, each) in terms.items()
    ]


@pytest.fixture
def read(tmp_path):
    """Read a plan from the text of a CSV file or, if it has a table, of a TOML file."""

    def read_text(text, **arguments):
        path = tmp_path / ("plan.toml" if "[[" in text else "plan.csv")
        path.write_text(text)
        return dimension.read_plan(path, **arguments)

    return read_text


@pytest.fixture
def codes():
    return lambda found: [note.code for note in found.notes]


@pytest.fixture
def reads_back(tmp_path):
    """Assert that a plan comes back whole from a report, from TOML and from its dump."""
    from dimension.io.plans.toml import format_toml

    def check(plan):
        dimension.size(plan).to_excel(tmp_path / "report.xlsx")
        (tmp_path / "saved.toml").write_text(format_toml(plan))
        copies = [dimension.read_plan(tmp_path / name) for name in ("report.xlsx", "saved.toml")]
        copies.append(dimension.Plan.model_validate_json(plan.model_dump_json()))
        for copy in copies:
            assert copy.model_dump(include={"links", "ports"}) == plan.model_dump(
                include={"links", "ports"}
            )

    return check
