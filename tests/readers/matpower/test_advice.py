"""Files that cannot be read get advice that works."""

import numpy as np
import pytest
from grids import CASES

import edpfast as edp

LITERAL = "{'baseMVA': 50, 'bus': [[1, 3] + [0] * 11], 'gen': [], 'branch': [], 'version': '2'}"


@pytest.mark.parametrize(
    "code",
    [
        f"def helper():\n    return 1\ndef build():\n    return {LITERAL}",
        f"ppc = {LITERAL}",
        f"def _make(size):\n    return {LITERAL}\ndef winter(size=2):\n    return _make(size)",
        f"def make(size):\n    return {LITERAL}\ngrid = make(3)",
    ],
)
def test_the_advice_for_a_python_file_loads_its_case(tmp_path, code):
    path, trace = tmp_path / "my grid-2.py", tmp_path / "ran"
    path.write_text(f"open({str(trace)!r}, 'w').close()\n{code}")
    with pytest.raises(edp.CaseError, match="never run") as error:
        edp.read_case(path)
    assert not trace.exists()
    names = {"edpfast": edp}
    exec(str(error.value).partition("yourself: ")[2], names)
    assert names["case"].base_mva == 50


def test_pandapowers_dc_lines_are_said_to_lack_their_ends():
    with pytest.raises(edp.CaseError, match=r"pandapower's export.*drops the ends"):
        edp.read_case(CASES / "pandapower_dcline.mat")
    with pytest.raises(edp.CaseError, match=r"pandapower's export.*drops the ends"):
        edp.read_case(edp.read_case("silva14").to_ppc() | {"dcline": np.zeros((3, 2))})
