"""A user's own file that has the name of one of our packages."""

import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("reports", ["-c", "import dimension; dimension.Plan"]),
        ("queues", ["-m", "dimension", "size"]),
    ],
)
def test_a_file_that_hides_a_package_is_named(tmp_path, pytestconfig, name, arguments):
    (tmp_path / f"{name}.py").write_text("")
    variables = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)}
    ran = subprocess.run(
        [sys.executable, *arguments], cwd=tmp_path, env=variables, capture_output=True, text=True
    )
    assert ran.returncode
    assert f"{name}.py hides the package '{name}' that dimension needs; rename it" in ran.stderr
