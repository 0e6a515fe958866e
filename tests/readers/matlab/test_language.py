"""MATLAB's semantics, through the public reader. Octave gives the same values."""

import numpy as np
import pytest
from numpy import inf, nan

from edpfast.errors import CaseError
from edpfast.readers import read_case

ONE_BUS = """mpc = struct('version', '2', 'baseMVA', 100, 'gen', [], 'branch', []);
mpc.bus = [1 3 0 0 0 0 1 1 0 1 1 1 1];
"""
GIVEN = "A = [1 2 3; 4 5 6]; v = [3 1 2]; c = [7; 8];\n"


@pytest.fixture
def value_of(tmp_path):
    """What the code leaves in x, carried out of the file in a spare field."""

    def evaluate(code):
        path = tmp_path / "probe.m"
        path.write_text(f"{GIVEN}{code}\n{ONE_BUS}copy = x; mpc.x = copy;\n", encoding="utf-8")
        return read_case(path).to_ppc()["x"]

    return evaluate


BLANKS = [
    ("[1 -2]", [[1, -2]]),
    ("[1 - 2]", [[-1]]),
    ("[1-2]", [[-1]]),
    ("[1 , -2 +3]", [[1, -2, 3]]),
    ("[(1 -2) 3]", [[-1, 3]]),
    ("[v (2)]", [[3, 1, 2, 2]]),
    ("[v(2) -v(end -1)]", [[1, -1]]),
    ("[1 ~0 1 ~= 1]", [[1, 1, 0]]),
    ("[c' c']", [[7, 8, 7, 8]]),
    ("[1 .5 2. 1 ./2]", [[1, 0.5, 2, 0.5]]),
    ("[1 ... it's [not] code\n -2]", [[1, -2]]),
    ("[1 2 % it's ]\n\n 3 4;;]", [[1, 2], [3, 4]]),
    ("[1d2 1E-1 Inf -inf NaN]", [[100, 0.1, inf, -inf, nan]]),
]
OPERATORS = [
    ("-2^2", [[-4]]),
    ("2^-1*4", [[2]]),
    ("2^3^2", [[64]]),
    ("8/2/2 - 1 - 1", [[0]]),
    ("2\\8", [[4]]),
    ("1./v(2:3)", [[1, 0.5]]),
    ("v.^2'", [[9], [1], [4]]),
    ("1:2+1", [[1, 2, 3]]),
    ("0:0.1:0.3", [[0, 0.1, 0.2, 0.3]]),
    ("5:-2:0", [[5, 3, 1]]),
    ("~1 == 2", [[0]]),
    ("1 | 0 & 0", [[1]]),
    ("3 > 2 > 1", [[0]]),
    ("0 && never_defined", [[0]]),
    ("true + true", [[2]]),
    ("A * v'", [[11], [29]]),
    ("c + v", [[10, 8, 9], [11, 9, 10]]),
    ("[1 0 -1] / 0", [[inf, nan, -inf]]),
    ("[[], 1; zeros(1, 0), 2]", [[1], [2]]),
]
SUBSCRIPTS = [
    ("A(3)", [[2]]),
    ("A(:)'", [[1, 4, 2, 5, 3, 6]]),
    ("A(end, [1 end])", [[4, 6]]),
    ("A(A > 2)", [[4], [5], [3], [6]]),
    ("A([false true], :)", [[4, 5, 6]]),
    ("v([1; 2])", [[3, 1]]),
    ("v([1 2; 2 1])", [[3, 1], [1, 3]]),
    ("A(1, v(end))", [[2]]),
    ("v(min(end, 9))", [[2]]),
]
CALLS = [
    ("round([0.5 1.5 2.5 -2.5 0.49999999999999994])", [[1, 2, 3, -3, 0]]),
    ("[fix(-1.5) floor(-1.5) ceil(-1.5)]", [[-1, -2, -1]]),
    ("[mod(-1, 3) rem(-1, 3) mod(5, 0) mod(0.3, 0.1)]", [[2, -1, 5, 0]]),
    ("[sum(A) sum(v) sum([]) mean(v) prod(c)]", [[5, 7, 9, 6, 0, 2, 56]]),
    ("sum(A, 2)", [[6], [15]]),
    ("[max([1 NaN 3]) min(v, 2) max(A, [], 2)']", [[3, 2, 1, 2, 3, 6]]),
    ("[size(A) size(A, 2) numel(A) length(c) isempty(1:0)]", [[2, 3, 3, 6, 2, 1]]),
    ("[find(v > 1) find(A == 5) find(v, 1, 'last')]", [[1, 3, 4, 3]]),
    ("[any(v > 2) all(A > 1) nnz(v - 1) ismember([1 9], v)]", [[1, 0, 1, 1, 2, 1, 0]]),
    ("[sort(v, 'descend') unique([2 1 2]) setdiff(v, 1)]", [[3, 2, 1, 1, 2, 2, 3]]),
    ("sortrows(A, -2)", [[4, 5, 6], [1, 2, 3]]),
    ("[reshape(A, [], 2) repmat(9, 3, 1) eye(3, 1)]", [[1, 5, 9, 1], [4, 3, 9, 0], [2, 6, 9, 0]]),
    ("[cumsum(v) diff(v) linspace(0, 1, 3)]", [[3, 4, 6, -2, 1, 0, 0.5, 1]]),
    ("[sind(180) cosd(60) sin(acos(0.8))]", [[0, 0.5, 0.6]]),
]
STATEMENTS = [
    ("x = v; x(5) = 9;", [[3, 1, 2, 0, 9]]),
    ("x = c; x(end + 1) = 9;", [[7], [8], [9]]),
    ("x(2, 3) = 1;", [[0, 0, 0], [0, 0, 1]]),
    ("x = []; x(end + 1, :) = v; x(end + 1, :) = 0;", [[3, 1, 2], [0, 0, 0]]),
    ("x = A; x(:) = 1:6;", [[1, 3, 5], [2, 4, 6]]),
    ("x = A; x(:, 1) = [8 9];", [[8, 2, 3], [9, 5, 6]]),
    ("x = A; x(x(:, 1) > 1, [2 3]) = 0;", [[1, 2, 3], [4, 0, 0]]),
    ("x = A; x(1, :) = []; x(:, 2) = [];", [[4, 6]]),
    ("x = v; x([]) = []; x(x == 1) = [];", [[3, 2]]),
    ("x = v > 1; x(2) = 5;", [[1, 1, 1]]),
    ("v(1) = 0; x = v; v(2) = 0;", [[0, 1, 2]]),
    ("v(1) = 0; x = v'; v(2) = 0;", [[0], [1], [2]]),
    ("s.a = v; s.a(1) = 0; t = s; s.a(2) = 0; x = t.a;", [[0, 1, 2]]),
    ("v(1) = 0; k = {v}; v(2) = 0; x = k{1};", [[0, 1, 2]]),
    ("v(1) = 0; x = []; for k = v, v(3) = 9; x = [x k]; end", [[0, 1, 2]]),
    ("x = []; for k = 1:2, y = [1 2]; x = [x y]; y(1) = 0; end", [[1, 2, 1, 2]]),
    ("[m, n] = size(A); [~, k] = min(v); [a, b] = deal(8, 9); x = [m n k a b];", [[2, 3, 2, 8, 9]]),
    ("s.if.map = 4; name = 'if'; x = s.(name).map;", [[4]]),
    ("if [], x = 1; elseif [1 0], x = 2; else x = 3; end", [[3]]),
    ("if 0, x = unknown(@(t) t + 2i); else, x = 1; end", [[1]]),
    ("switch 'b', case 'a', x = 1; case {'b', 'c'}, x = 2; otherwise, x = 3; end", [[2]]),
    ("x = 0; for k = A, x = x * 10 + k(2); end", [[456]]),
    ("x = 0; for k = 1:9, if k == 2, continue, end; if k > 3, break; end; x = x + k; end", [[4]]),
    ("x = 1; while x < 9, x = 2 * x; end", [[16]]),
    ("try, x = 1; catch err, x = 2; end", [[1]]),
    ("x = 1;\n%{\nx = 2;\n  %{\n  %}\nx = 3;\n%}\n%{ not a block\nx = x + 4;", [[5]]),
    ("clc; format long\nclear v\nx = exist('v', 'var');", [[0]]),
    ("x = diag(c) * A(:, 1) + diag(A);", [[8], [37]]),
    ("x = kron([1; 2], v);", [[3, 1, 2], [6, 2, 4]]),
    ("x = [isequal(v, [3 1 2]), isequal(v, v'), isequal('2', '2')];", [[True, False, True]]),
    ("[k, at] = ismember({'ng'; 'oil'}, {'coal', 'ng'}); x = [k at];", [[1, 2], [0, 0]]),
    ("x = ismember('ng', {'coal', 'ng'});", [[True]]),
    ("x = 1; # Octave\nif x != 2, x += 2; endif", [[3]]),
]
TEXTS = [
    ("x = {'a%b'; 'O''Neil]'; '}'; ''};", ["a%b", "O'Neil]", "}", ""]),
    ("x = {'a' 'b', \"c\"};", ["a", "b", "c"]),
    ("x = {['bus ' num2str(7)], sprintf('%s-%02d', 'G', 3)};", ["bus 7", "G-03"]),
    ("x = cell(2, 1); x{1} = 'a'; x(2) = {'b'}; x = [x; {'c'}]; x(1) = [];", ["b", "c"]),
    ("x = cellstr(['ab'; 'c ']);", ["ab", "c"]),
    (
        "x = {num2str(pi), num2str(-1234.56789), num2str(1/30)};",
        ["3.1416", "-1234.5679", "0.033333"],
    ),
]


@pytest.mark.parametrize(("expression", "expected"), BLANKS + OPERATORS + SUBSCRIPTS + CALLS)
def test_an_expression_means_what_it_does_in_matlab(value_of, expression, expected):
    found = value_of(f"x = {expression};").astype(float)
    np.testing.assert_allclose(found, np.array(expected, float), rtol=1e-15, strict=True)


@pytest.mark.parametrize(("code", "expected"), STATEMENTS)
def test_a_statement_does_what_it_does_in_matlab(value_of, code, expected):
    assert value_of(code).tolist() == expected


@pytest.mark.parametrize(("code", "expected"), TEXTS)
def test_texts_and_cells_are_kept_as_written(value_of, code, expected):
    assert value_of(code) == expected


def test_index_functions_do_not_return_columns_in_order(value_of):
    code = f"""
        [{"~, " * 10}MU_PMAX] = idx_gen; [{"~, " * 11}PF] = idx_brch; [~, ~, ~, ~, BUS_I] = idx_bus;
        dc = idx_dcline; x = [MU_PMAX PF BUS_I dc.LOSS1];
        define_constants
        x = [x PC1 ANGMIN NCOST CT_NEWVAL CT_TAREALOAD];"""
    assert value_of(code).tolist() == [[22, 14, 1, 17, 11, 12, 4, 7, 8]]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("1 -2 +3;", [1, -2, 3]),
        ("1 - 2 3", [-1, 3]),
        ("1, 2,3 % 4 5]", [1, 2, 3]),
        ("1 2 ...\n 3;", [1, 2, 3]),
        ("1 2; ... 3 4", [1, 2]),
        ("1 -v(2) 9/sqrt(9) -Inf", [1, -1, 3, -inf]),
        ("1 v (2)", [1, 3, 1, 2, 2]),
        ("1 A(1,2) 1e3", [1, 2, 1000]),
    ],
)
def test_a_row_means_the_same_in_a_long_table(value_of, row, expected):
    assert value_of("x = [\n" + f"{row}\n" * 700 + "];").tolist() == [expected] * 700


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("x = sqrt(-1);", "complex"),
        ("x = (-8)^(1/3);", "complex"),
        ("x = acos(2);", "complex"),
        ("x = 1 + 2i;", "complex number 2i"),
        ("x = A / A;", "'/' between matrices"),
        ("x = 2^-1^2;", "without parentheses"),
        ("x = A + c';", "2 by 3 and 1 by 2"),
        ("x = v(0);", "whole number from 1"),
        ("x = v(1.5);", "whole number from 1"),
        ("x = A(3, 1);", "row 3"),
        ("x = A(1, 1, 2);", "subscripts"),
        ("A(:, 1) = v;", "does not fit"),
        ("A(7) = 1;", "cannot grow"),
        ("A(1, 1) = [];", "whole rows"),
        ("e = []; A(1, :) = e;", "does not fit"),
        ("x = int32(7) / 2;", "int32"),
        ("x = zeros(2, 'int8');", "zeros"),
        ('x = "1" + "2";', "double quotes"),
        ("x = num2str(v);", "num2str"),
        ("x = [1,,2];", "syntax error"),
        ("x = [1 −2];", r"U\+2212"),
        ("x = 'open;", "not closed"),
        ("x = A(1, PD);", "define_constants"),
        ("if NaN, x = 1; end", "NaN"),
        ("if 1, x = 1;", "no 'end'"),
        ("%{\nx = 1;", "block comment"),
        ("global x", "global"),
        ("load loads.mat", "load"),
        ("s.note = evalc('v = 1');", "evalc"),
        ("try, s.a = unknown; x = 1; catch, x = 2; end", "unknown"),
        ("error('not ready');", "not ready"),
    ],
)
def test_what_cannot_be_evaluated_exactly_is_refused_with_its_line(value_of, code, message):
    with pytest.raises(CaseError, match=rf"probe\.m, line 2: .*{message}"):
        value_of(code)
