import subprocess
import sys


def test_the_statistics_need_neither_pandas_nor_the_readers_of_series():
    code = "from dimension.traffic import calls_and_flows, growth; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "dimension.traffic.summary" in loaded
    assert not {"pandas", "dimension.io.series", "dimension.studies"} & set(loaded)
