"""The order and the factor's pattern, against eliminating the buses from sets."""

from itertools import combinations

import numpy as np
import pytest

from edpfast.core.analysis import analyse, find_blocks


def random_edges(seed):
    """From forests to dense graphs, with loops, repeats, lone buses and a hub."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 120))
    i, j = rng.integers(0, n, (2, int(n * rng.choice([0.5, 1, 1.5, 4])) + 1), np.uint32)
    i[rng.random(len(i)) < rng.choice([0, 0.3])] = 0
    return n, i, j


def columns_by_elimination(n, i, j):
    later = [set() for _ in range(n)]
    for a, b in zip(i.tolist(), j.tolist(), strict=True):
        if a != b:
            later[min(a, b)].add(max(a, b))
    for rows in later:
        for a, b in combinations(sorted(rows), 2):
            later[a].add(b)
    return [sorted(rows) for rows in later]


@pytest.mark.parametrize("seed", range(40))
def test_the_pattern_is_that_of_eliminating_in_the_order(seed):
    n, i, j = random_edges(seed)
    rank, pattern = analyse(n, i, j)
    assert sorted(rank) == list(range(n))
    columns = columns_by_elimination(n, rank[i], rank[j])
    entries = [(k, k) for k in range(n)] + [(k, row) for k in range(n) for row in columns[k]]
    assert pattern.row.tolist() == [row for _, row in entries]
    assert np.diff(pattern.start).tolist() == [len(rows) for rows in columns]

    block = {entry: k for k, entry in enumerate(entries)}
    ends = np.sort([rank[i], rank[j]], axis=0).T.tolist()
    assert find_blocks(pattern, rank[i], rank[j]).tolist() == [block[a, b] for a, b in ends]
    updated = (combinations(columns[k], 2) for k in range(n) if not pattern.ahead[k])
    assert pattern.target.tolist() == [block[pair] for pairs in updated for pair in pairs]


def test_a_tree_gets_no_fill():
    later = np.arange(1, 500, dtype=np.uint32)
    earlier = np.random.default_rng(0).integers(0, later).astype(np.uint32)
    assert len(analyse(500, earlier, later)[1].row) == 500 + 499
