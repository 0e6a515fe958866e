"""A file that is damaged, or asks for too much, gives a case or a `CaseError`."""

import contextlib

import pytest
from grids import CASES
from hypothesis import given, settings
from hypothesis import strategies as st

from edpfast.errors import CaseError
from edpfast.readers import read_case
from edpfast.readers.matlab import budget

CLEAN = (CASES / "clean.m").read_text()
SAMPLES = [
    (CASES / f"{name}.m").read_bytes()
    for name in ("commas", "computed", "kw_and_ohms", "version1", "gbk_names")
]
PIECES = [
    *(bytes([byte]) for byte in b"[]{}()';:,.=%\"@~^-\n \0\xff"),
    *b"end if for function ... 1e999 NaN mpc mpc.bus [] (:) zeros(0,3) {'a'} 0".split(),
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("limits") / "grid.m"


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("x = ones(1e9);", "too large"),
        ("mpc.unused = ones(1e9);", "too large"),
        ("x = 1:1e12;", "too large"),
        ("x = 1:Inf;", "too large"),
        ("x(1e10) = 1;", "too large"),
        ("x(1e5, 1e5) = 1;", "too large"),
        ("x = (1:1e5)' + (1:1e5);", "too large"),
        ("x = ones(1e5, 1) * ones(1, 1e5);", "too large"),
        ("x = repmat(1:1e4, 1e5, 1);", "too large"),
        ("x = 1; k = ones(1e5, 1); x = x(k, k);", "too large"),
        ("x = ones(2000); x = x * x;", "limit"),
        ("x = " + "[" * 10_000, "nested"),
        ("x = " + "(" * 10_000, "nested"),
        ("x = " + "-" * 10_000 + "1", "nested"),
        ("if 1\n" * 10_000, "nested"),
        ("x" + ".a" * 10_000 + " = 1;", "nested"),
        ("x = again;\nfunction y = again\ny = again;", "nested"),
        ("x = grid;", "nested"),
        ("while true, end", "steps"),
    ],
    ids=lambda text: text[:24],
)
def test_a_file_that_asks_for_too_much_is_refused(path, code, message):
    path.write_text(CLEAN + code)
    with pytest.raises(CaseError, match=rf"grid\.m, line \d+: .*{message}"):
        read_case(path)


def test_too_much_code_is_refused(path, monkeypatch):
    monkeypatch.setattr(budget, "MAX_TOKENS", 1000)
    path.write_text(CLEAN + "x = 1;\n" * 1000)
    with pytest.raises(CaseError, match="tokens"):
        read_case(path)


def test_a_long_sum_is_not_deep(path):
    path.write_text(CLEAN + "mpc.baseMVA = 0" + " + 1" * 3000)
    assert read_case(path).base_mva == 3000


def test_a_loop_over_rows_does_not_copy_the_table_each_time(path):
    # A copy a turn would be a hundred times the limit on work.
    loop = "x = zeros(1e5, 20); for k = 1:5000, x(k, 3) = size(x, 2); end\n"
    path.write_text(CLEAN + loop + "mpc.baseMVA = sum(x(:, 3));")
    assert read_case(path).base_mva == 100_000


def test_a_struct_that_holds_itself_many_times_is_not_unfolded(path):
    path.write_text(CLEAN + "s.a = 1; for k = 1:2000, t = s; s.a = t; s.b = t; end; mpc.s = s;")
    assert len(read_case(path).bus) == 4


@pytest.mark.filterwarnings("ignore::edpfast.errors.EdpWarning")
@settings(max_examples=500)
@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(
        st.tuples(st.integers(0, 1200), st.integers(0, 30), st.sampled_from([b"", *PIECES])),
        min_size=1,
        max_size=4,
    ),
)
def test_a_damaged_file_gives_a_case_or_a_case_error(path, sample, edits):
    for start, length, piece in edits:
        sample = sample[:start] + piece + sample[start + length :]
    path.write_bytes(sample)
    with contextlib.suppress(CaseError):
        read_case(path)


def test_a_bracket_after_a_continuation_closes_nothing(path):
    path.write_text(CLEAN + "x = [" + "1 2; " * 40 + "... ]")
    with pytest.raises(CaseError, match="never closed"):
        read_case(path)


def test_a_file_cut_short_inside_a_table_is_never_a_case(path):
    for end in range(CLEAN.rindex("[") + 1, CLEAN.rindex("]")):
        path.write_text(CLEAN[:end])
        with pytest.raises(CaseError):
            read_case(path)
