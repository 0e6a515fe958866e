"""Many scenarios in one call, wherever they run."""

import json
import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import openpyxl
import pandas as pd
import pytest
from expansion import expanded
from grids import CASES, grid

import edpfast as edp
from edpfast.readers import locate
from edpfast.readers.profiles.profile import read_profile
from edpfast.results.arrays import ARRAYS
from edpfast.studies import remote

TOTALS = np.linspace(150, 520, 40)  # clean.m can serve about 390 MW


@pytest.mark.parametrize("shed_cost", [None, 29.0])
def test_a_batch_holds_what_single_solves_give(backend, shed_cost):
    solver = edp.Solver(CASES / "clean.m", backend=backend, shed_cost=shed_cost)
    on = np.arange(4) != np.arange(40)[:, None] % 8
    batch = solver.solve_many(load=TOTALS, branch_on=on, keep=ARRAYS)
    assert set(batch.status) == ({"solved"} if shed_cost else {"solved", "infeasible"})
    for s, total in enumerate(TOTALS):
        if not batch.ok[s]:
            with pytest.raises(edp.InfeasibleError) as caught:
                solver.solve(load=total, branch_on=on[s])
            assert batch.reason[s] == str(caught.value)
            assert np.isnan([batch.cost[s], batch.losses[s], *batch.p[s], *batch.shed[s]]).all()
            continue
        d = solver.solve(load=total, branch_on=on[s], warm=False)
        assert batch.reason[s] == ""
        for name in ("cost", "losses", *ARRAYS):
            expected = pytest.approx(getattr(d, name), abs=1e-5, nan_ok=name == "loading")
            assert getattr(batch, name)[s] == expected, name


def test_a_scenario_that_does_not_converge_leaves_the_rest():
    solver = edp.Solver(CASES / "three_units.csv", outer="active-set")
    batch = solver.solve_many(load=850, cost_scale=[[1, 1, 1], [1, 9, 1], [1, 1, 1]], warm=False)
    assert batch.status.tolist() == ["solved", "not_converged", "solved"]
    assert "every unit is at a limit" in batch.reason[1]


def test_each_shape_of_input():
    solver = edp.Solver(CASES / "clean.m")
    expected = [
        solver.solve(load=k, pmax=[200, 99, 70], cost_scale=c).cost for k, c in ((200, 1), (250, 3))
    ]
    batch = solver.solve_many(
        load=[200, 250], pmax=[[200, 99, 70]], cost_scale=[1, 3], unit_on=True
    )
    assert batch.cost == pytest.approx(expected)
    assert batch.index.tolist() == [0, 1]
    assert len(solver.solve_many()) == 1
    assert solver.solve_many(load=np.empty((0, 4))).p.shape == (0, 3)
    with pytest.raises(AttributeError, match="keep"):
        _ = batch.flow_from


def test_frames_keep_their_index_and_align_both_ways():
    solver, hours = edp.Solver(CASES / "clean.m"), pd.date_range("2030-01-01", periods=3, freq="h")
    load = pd.DataFrame({40: [50, 55, 60], 20: [70, 75, 80]}, hours)
    batch = solver.solve_many(load=load, cost_scale=pd.Series([3, 2, 1], hours[::-1]))
    assert batch.index.equals(hours)
    assert batch.cost[2] == pytest.approx(3 * 5355.43694)
    assert batch.cost[0] == pytest.approx(solver.solve(load=[0, 70, 120, 50]).cost)


def test_a_dict_holds_a_column_for_each_label():
    solver = edp.Solver(CASES / "clean.m")
    batch = solver.solve_many(load={40: [50, 55], 20: 75})
    assert batch.cost == pytest.approx(
        [solver.solve(load=[0, 75, 120, mw]).cost for mw in (50, 55)]
    )


def test_a_series_by_unit_name_serves_every_scenario():
    units = pd.DataFrame({"name": ["a", "b"], "pmin": 0, "pmax": 50, "c2": 0, "c1": 10, "c0": 0})
    solver = edp.Solver(grid([1], []), units=units)
    batch = solver.solve_many(load=[40, 60], cost_scale=pd.Series({"b": 3, "a": 2}))
    assert batch.cost == pytest.approx([40 * 20, 50 * 20 + 10 * 30])
    assert list(batch.index) == [0, 1]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"load": [1, 2, 3], "pmin": [1, 2]}, "differ in their number of scenarios"),
        ({"load": pd.Series([200, np.nan], ["day", "night"])}, "NaN in scenario night"),
        ({"load": {20: [1, 2], 40: [1, 2, 3]}}, "lists of one length"),
        ({"load": {20: pd.Series([1, 2])}}, "Make it a DataFrame"),
        ({"keep": 5}, "array to keep 5"),
        ({"pmin": [0, 100]}, "Scenario 1: .*unit 3 has pmin 100"),
        ({"load": pd.Series([1, 2]), "pmin": pd.Series([1, 2], [5, 6])}, "labels its scenarios"),
        ({"keep": ["prices"]}, "prices"),
        ({"threads": 0}, "threads"),
        ({"executor": "dask"}, "executor"),
    ],
)
def test_bad_input_is_refused_before_anything_is_solved(arguments, named):
    with pytest.raises(edp.CaseError, match=named):
        edp.Solver(CASES / "clean.m").solve_many(**arguments)


@pytest.fixture(scope="module")
def texas():
    case = edp.read_case("case_ACTIVSg2000")
    year = read_profile(locate("scenarios_ACTIVSg2000"), case)
    return case, edp.Solver(case), year


def test_warm_cold_threaded_and_shuffled_runs_agree(texas):
    case, solver, year = texas
    load, order = (
        expanded(year, case, 2950, 3050)["load"],
        np.random.default_rng(0).permutation(100),
    )
    one = solver.solve_many(load=load, pmin=0, threads=1)
    assert one.cost[49] == pytest.approx(522274.756, abs=1e-3)
    assert np.array_equal(solver.solve_many(load=load, pmin=0, threads=3).lmp, one.lmp)
    assert solver.solve_many(load=load, pmin=0, warm=False).cost == pytest.approx(
        one.cost, rel=1e-8
    )
    assert solver.solve_many(load=load[order], pmin=0).cost == pytest.approx(
        one.cost[order], rel=1e-8
    )


@pytest.mark.sweep
def test_the_whole_year(texas):
    case, solver, year = texas
    load = expanded(year, case)["load"]
    free = solver.solve_many(load=load, pmin=0, keep=())
    assert free.ok.all()
    assert free.cost[[0, 2999, 5367]] == pytest.approx(
        [581434.151, 522274.756, 1212551.243], abs=1e-3
    )
    below = load.sum(axis=1) < case.gen[case.gen[:, 7] > 0, 9].sum()
    assert below.sum() == 3077
    load, below = load[::7], below[::7]  # a diagnosis takes as long as twenty warm hours
    shipped = solver.solve_many(load=load, keep=())
    assert "not_converged" not in shipped.status
    assert np.mean(["in surplus" in reason for reason in shipped.reason[below]]) > 0.9
    priced = edp.Solver(case, shed_cost=1000).solve_many(load=load, keep="shed")
    assert priced.ok.all()
    assert (priced.shed[~shipped.ok].min(axis=1) < 0).all()


@pytest.mark.sweep
def test_every_outage_ends_solved_or_diagnosed(texas):
    case, solver, _ = texas
    outages = expanded(read_profile(locate("contab_ACTIVSg2000"), case), case, 0, 3734)
    batch = solver.solve_many(**outages, keep=())
    assert (len(batch), set(batch.status)) == (3734, {"solved", "infeasible"})
    for s in range(0, len(batch), 23):
        ppc = case.to_ppc()
        ppc["gen"][:, 7], ppc["branch"][:, 10] = outages["unit_on"][s], outages["branch_on"][s]
        if batch.ok[s]:
            assert batch.cost[s] == pytest.approx(edp.solve(ppc).cost, rel=1e-8)
        else:
            with pytest.raises(edp.InfeasibleError):
                edp.solve(ppc)


@pytest.mark.usefixtures("ctrl_c")
def test_an_interrupt_leaves_the_remaining_scenarios_unsolved(monkeypatch):
    from edpfast.studies.task import StudyTask

    fill, started = StudyTask.fill, []
    monkeypatch.setattr(
        StudyTask, "fill", lambda *args: started.append(len(args[3])) or fill(*args)
    )
    with pytest.raises(KeyboardInterrupt):
        edp.Solver("case118").solve_many(
            load=np.linspace(3000, 5000, 50_000),
            threads=2,
            progress=lambda *_: signal.raise_signal(signal.SIGINT),
        )
    assert 0 < sum(started) < 5000


def test_the_compiled_loop_obeys_its_stop_flag():
    from edpfast.studies.task import new_task

    solver = edp.Solver("case118")
    task = new_task(solver._model.network, solver._model.options, (), True)
    task.fill(task.blank_chunk(5), solver._model.network.base, np.arange(5), np.ones(1, bool))
    assert task._local.solver.backend.counter[0] == 0


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_an_executor_gives_the_same_results_and_gets_the_solver_once_a_worker(kind):
    solver, loads = edp.Solver(CASES / "clean.m"), np.linspace(150, 520, 400)
    expected, carried = solver.solve_many(load=loads), []
    spawn = multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(2) if kind == "threads" else ProcessPoolExecutor(1, spawn) as pool:
        submit = pool.submit
        pool.submit = lambda *args: carried.append(args[2] is not None) or submit(*args)
        found = solver.solve_many(load=loads, executor=pool)
    assert found.lmp == pytest.approx(expected.lmp, rel=1e-9, nan_ok=True)
    assert found.reason.tolist() == expected.reason.tolist()
    assert sum(carried) <= 3 < len(carried)


def test_a_worker_that_lacks_the_solver_asks_for_it():
    solver, loads = edp.Solver(CASES / "clean.m"), np.linspace(150, 300, 400)
    with ThreadPoolExecutor(1) as pool:
        found = solver.solve_many(
            load=loads, executor=pool, progress=lambda *_: remote._tasks.clear()
        )
    assert np.array_equal(found.cost, solver.solve_many(load=loads).cost, equal_nan=True)


def test_dask_gives_the_same_results_when_a_worker_is_killed(texas, cluster):
    case, solver, year = texas
    load = expanded(year, case, 0, 640)["load"]
    expected, killed = solver.solve_many(load=load, pmin=0), []
    with cluster.get_client() as client:
        workers = list(client.run(os.getpid).values())

        def kill_one(finished, total):
            if not killed and finished > total / 8:
                os.kill(workers[0], getattr(signal, "SIGKILL", signal.SIGTERM))
                killed.append(finished)

        found = solver.solve_many(load=load, pmin=0, executor=client, progress=kill_one)
        assert workers[0] not in client.run(os.getpid, on_error="ignore").values()
    assert killed[0] < len(load) / 2
    assert found.cost == pytest.approx(expected.cost, rel=1e-11)
    assert abs(found.lmp - expected.lmp).max() < 1e-6


def test_a_batch_is_written_in_each_format(tmp_path):
    labels = pd.Index(["=1+1", "night", "peak"])
    batch = edp.Solver(CASES / "three_units.csv").solve_many(
        load=pd.Series([850, 400, 5000], labels)
    )
    for suffix in ("csv", "parquet", "xlsx", "json"):
        batch.write(tmp_path / f"out.{suffix}")
    text, parquet = pd.read_csv(tmp_path / "out.csv"), pd.read_parquet(tmp_path / "out.parquet")
    book, data = (
        openpyxl.load_workbook(tmp_path / "out.xlsx"),
        json.loads((tmp_path / "out.json").read_text()),
    )
    assert text["p_oil A"][0] == parquet["p"][0][1] == pytest.approx(334.60, abs=0.005)
    assert book["p"]["C2"].value == pytest.approx(data["p"][0][1]) == parquet["p"][0][1]
    assert (text["scenario"][0], parquet["scenario"][0]) == ("'=1+1", "=1+1")
    assert book["scenarios"]["A2"].data_type == "s"
    assert text["status"].tolist() == data["status"] == ["solved", "solved", "infeasible"]
    assert data["cost"][2] is None


@pytest.mark.parametrize(("keep", "panels"), [("lmp", 3), ((), 2)])
def test_a_batch_plots_what_it_kept(keep, panels):
    batch = edp.Solver(CASES / "clean.m").solve_many(load=TOTALS, keep=keep)
    figure = batch.plot()
    assert len(figure.axes) == panels
    assert np.array_equal(figure.axes[0].lines[0].get_ydata(), batch.cost, equal_nan=True)
