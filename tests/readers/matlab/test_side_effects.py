"""Statements that only print, write or draw, and text in double quotes."""

import pytest
from grids import CASES

import edpfast as edp

CLEAN = (CASES / "clean.m").read_text()


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def with_ending(code):
        (tmp_path / "grid.m").write_text(f"{CLEAN}\n{code}\n")
        return edp.read_case("grid.m")

    return with_ending


def test_a_case_that_saves_a_copy_of_itself_solves():
    assert edp.solve(CASES / "trailing_save.m", formulation="matpower").cost == pytest.approx(4047)


@pytest.mark.parametrize(
    "code",
    [
        "save copy.mat mpc",
        "save ./copy.mat -v7",
        "save(fullfile(pwd, 'copy.mat'), 'mpc'); savecase('copy', mpc)",
        "writetable(array2table(mpc.bus), 'bus.csv'); disp(datestr(now))",
        "f = fopen('log', 'w'); if f < 0, error('no'), end\nfprintf(f, '%d', 1); fclose(f);",
        "h = figure; h.Color = 'w'; plot(graph(mpc.branch(:, 1)), 'o'); hold on; grid on",
        "set(gca, 'FontSize', 9); title(\"Loads\"); print -dpng loads",
    ],
)
def test_writing_and_drawing_are_skipped(read, tmp_path, code):
    assert read(f"{code}\nmpc.baseMVA = 50;").base_mva == 50
    assert [path.name for path in tmp_path.iterdir()] == ["grid.m"]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("load copy.mat", "load is not"),
        ("f = fopen('loads.txt');", "fopen is not"),
        ("mpc.baseMVA = hist(1);", "hist is not"),
        ("mpc.baseMVA = plot(1);", "baseMVA must be"),
        ("disp(evalc('mpc.baseMVA = 1'))", "could change any variable"),
        ("savecase('silva14', mpc); mpc = loadcase('silva14');", "after a savecase"),
    ],
)
def test_what_could_change_the_case_is_not_skipped(read, code, message):
    with pytest.raises(edp.CaseError, match=message):
        read(code)


@pytest.mark.parametrize(
    "code",
    [
        'mpc.version = "2"; mpc.baseMVA = 50;',
        'mpc.("baseMVA") = 50;',
        'season = "winter"; if season == "winter" && season ~= "may", mpc.baseMVA = 50; end',
        'mpc.baseMVA = 25 * sum(["ng"; "oil"; "ng"] == "ng");',
        'if ~isempty("a") && isequal("ab", \'ab\') && strcmp("a", "a"), mpc.baseMVA = 50; end',
        'switch "a", case {"b", "a"}, mpc.baseMVA = 50; end',
    ],
)
def test_double_quotes_make_text(read, code):
    assert read(code).base_mva == 50


def test_names_and_fuels_may_have_double_quotes(read):
    case = read('mpc.gen_name = ["a"; "bb"; "c"]; mpc.genfuel = {"ng"; "oil"; "ng"};')
    assert (case.unit_names, case.unit_fuels) == (("a", "bb", "c"), ("ng", "oil", "ng"))
