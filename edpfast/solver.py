"""The solver: analyse a network once, then solve it as often as needed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from .core.own_method import method_name
from .dispatch import Dispatch
from .dispatch_model import DispatchModel
from .formulation import Formulation, as_formulation
from .inputs.contingencies import check_contingencies
from .inputs.requirements import with_requirements
from .network.build import build_network, network_state, restore_network
from .options import Options, check_options, check_positive
from .pickles import State, current
from .readers import Source, read_case
from .readers.renaming import renaming

if TYPE_CHECKING:
    import pandas as pd

    from .core.methods import Iteration
    from .horizons.schedule import Schedule
    from .studies.batch import Batch

Values = Any  # a number, an array, a pandas object or dict by label, or profiles
Headers = Mapping[Any, Any] | None


class Solver:
    """A case that is analysed once, to be solved as often as you like.

    It pickles, and threads may share it.

    Args:
        source: The grid: the path of a MATPOWER case, a workbook or a units table; a name such
            as "rts73"; a DataFrame or a dict; or a `Case`. See `read_case`.
        formulation: The network's model. "standard", the default, has losses. "dc" is the
            lossless model of PyPSA, pandapower and PLEXOS. "matpower", "powermodels" and "egret"
            match those tools, and a `Formulation` sets each choice.
        method: How the active-set method solves its equations: "newton", "jarratt", "vy", "grau",
            "sharma", "cordero6", "hu" or "cordero8". The default, "auto", picks the fastest. Or
            your own function: see `System`.
        backend: The linear solver: "block" (the default), "superlu" or "cholmod".
        outer: How the binding limits are found: "active-set", "interior-point" or "auto" (the
            default).
        tol: The largest power mismatch in pu, and the largest error of stationarity relative to
            the price level. By default 1e-8.
        shed_cost: $/MWh for unserved load and spilled output. By default there may be none.
        gap: Where costs are not convex, the search ends once no dispatch can be cheaper by more
            than this share of the cost. By default 1e-7.
        time_limit: The seconds after which a search returns its best dispatch, with a warning.
            By default 60. None is no limit.
        contingencies: The branch outages to be secure against: "all", a list of branches, or
            a file that lists them or is a MATPOWER change table. By default, none.
        overload_cost: $/MWh for a branch's worst overload after an outage. By default 1000.
            None makes those limits hard.
        reserves: A list of `Reserve`, or a table of them, beside any of the case's own.
        constraints: A list of `Constraint`, or a table of them, beside any of the case's own.
        units: A units table that replaces the case's units, as a path or a DataFrame.
        storage: A table of stores that replaces the case's, for `solve_horizon`. See `read_case`.
        losses: Kron's losses, for a units table: a path, or a dict of B, B0, B00 and base_mva.
        columns: Your tables' own headers and what they mean, as in {"PMax MW": "pmax"}.

    Raises:
        CaseError: The case or an option is wrong.

    Example:
        >>> solver = Solver("rts73", formulation="dc")
        >>> solver.solve(load=6000).cost < solver.solve(load=7000).cost
        True
    """

    def __init__(
        self,
        source: Source,
        *,
        formulation: str | Formulation = "standard",
        method: str | Iteration = "auto",
        backend: str = "block",
        outer: str = "auto",
        tol: float = 1e-8,
        shed_cost: float | None = None,
        gap: float = 1e-7,
        time_limit: float | None = 60.0,
        contingencies: Any = None,
        overload_cost: float | None = 1000.0,
        reserves: Any = None,
        constraints: Any = None,
        units: Any = None,
        losses: Any = None,
        storage: Any = None,
        columns: Headers = None,
    ) -> None:
        options = check_options(method, backend, outer, tol, shed_cost, gap, time_limit)
        with renaming(columns) as renames:
            case = read_case(source, units, storage=storage, losses=losses, columns=renames)
            own, case = case._constraints, with_requirements(case, reserves, constraints, renames)
        if overload_cost is not None:
            overload_cost = check_positive("overload_cost", overload_cost)
        if contingencies is not None:
            contingencies = check_contingencies(case, contingencies, overload_cost)
        network = build_network(case, as_formulation(formulation), contingencies)
        passed = (one for one in case._constraints if not any(one is k for k in own))
        self._model = DispatchModel(network, options, [one.name for one in passed if one.total])

    def solve(
        self,
        *,
        load: Values = None,
        load_scale: Values = None,
        pmin: Values = None,
        pmax: Values = None,
        availability: Values = None,
        cost_scale: Values = None,
        cost_adder: Values = None,
        emission_price: Values = None,
        unit_on: Values = None,
        branch_on: Values = None,
        rating: Values = None,
        emergency_rating: Values = None,
        requirement: Values = None,
        bound: Values = None,
        warm: bool = True,
        columns: Headers = None,
    ) -> Dispatch:
        """Dispatch the case, with changes that last for this call.

        Each input, from `load` to `bound`, is the case's own unless given. It may be one number
        for all, an array in the case's order, a dict or Series by label, or a profile of one row.
        What has no label keeps the case's value. Labels are names, bus numbers, rows from 0 of
        units and branches, or a report's "unit 3" and "branch 6", which count from 1. A fuel
        stands for those of its units that are not named themselves.

        Args:
            load: MW by bus, or a total that scales the case's loads.
            load_scale: A factor on the loads after that: for all, by bus, or as {"area 1": 1.1}.
            pmin: The least output, in MW by unit.
            pmax: The greatest output, in MW by unit.
            availability: The share of pmax that is left, from 0 to 1. It lowers a higher pmin too.
            cost_scale: A factor on the whole cost curve, by unit.
            cost_adder: $/MWh added to the cost after that, by unit.
            emission_price: $/t, charged on each unit's emission curve, whatever its cost_scale.
            unit_on: Whether each unit runs, in place of its status in the case.
            branch_on: The same by branch.
            rating: The greatest flow, in MW by branch. 0 or inf is no limit.
            emergency_rating: The same after an outage, but never below rating. inf is no limit.
            requirement: MW by the name of a reserve zone.
            bound: By the name of a constraint: its upper limit, or its lower if it has only that.
            warm: Whether to start from the last solution, if there is one. By default True.
            columns: Your profiles' own headers and what they mean, as in {"PJME_MW": "total"}.

        Raises:
            CaseError: An input is wrong. The message says which, and where.
            InfeasibleError: No dispatch meets the loads within the limits.
            ConvergenceError: Neither an optimum nor a diagnosis was reached.

        Example:
            >>> d = Solver("rts73").solve(load=6000, pmax={"122_WIND_1": 50})
            >>> print(round(d.units.p["122_WIND_1"]))
            50
        """
        arguments = locals()
        with renaming(columns) as renames:
            scenario = self._model.scenario(arguments, renames)
        return self._model.solve(scenario, warm)

    def solve_many(
        self,
        *,
        load: Values = None,
        load_scale: Values = None,
        pmin: Values = None,
        pmax: Values = None,
        availability: Values = None,
        cost_scale: Values = None,
        cost_adder: Values = None,
        emission_price: Values = None,
        unit_on: Values = None,
        branch_on: Values = None,
        rating: Values = None,
        emergency_rating: Values = None,
        requirement: Values = None,
        bound: Values = None,
        outages: str | None = None,
        columns: Headers = None,
        warm: bool = True,
        keep: str | Iterable[str] = ("p", "lmp"),
        threads: int | None = None,
        executor: Any = None,
        progress: bool | Callable[[int, int], object] | None = False,
    ) -> Batch:
        """Solve many scenarios. One that fails gets a status and a reason, and the rest go on.

        Each input, from `load` to `bound`, is the case's own unless given. It may be:

        - a profile: a file's path, a DataFrame with a file's headers, or a list of those;
        - a list or a Series with one number a scenario, or a dict of such lists by label;
        - an array with a row a scenario and a column an element;
        - for all scenarios alike: a number, one row, or a dict or Series by label.

        Rows are matched by their times or labels. If no input brings scenarios and the case has
        a profile of its own, as "rts73" has, that is used. A fuel is a label for its units.

        Args:
            load: MW by bus, or a total that scales the case's loads.
            load_scale: A factor on the loads after that: for all, by bus, or as {"area 1": 1.1}.
            pmin: The least output, in MW by unit.
            pmax: The greatest output, in MW by unit.
            availability: The share of pmax that is left, from 0 to 1. It lowers a higher pmin too.
            cost_scale: A factor on the whole cost curve, by unit.
            cost_adder: $/MWh added to the cost after that, by unit.
            emission_price: $/t, charged on each unit's emission curve, whatever its cost_scale.
            unit_on: Whether each unit runs, in place of its status in the case.
            branch_on: The same by branch.
            rating: The greatest flow, in MW by branch. 0 or inf is no limit.
            emergency_rating: The same after an outage, but never below rating. inf is no limit.
            requirement: MW by the name of a reserve zone.
            bound: By the name of a constraint: its upper limit, or its lower if it has only that.
            outages: "branches" or "units", for a scenario without each one that is on.
            columns: Your profiles' own headers and what they mean, as in {"PJME_MW": "total"}.
            warm: Whether a scenario may start from the one before it. By default True.
            keep: The arrays of `Dispatch` to keep for each scenario. By default `p` and `lmp`.
            threads: How many run at once. By default, one for each core.
            executor: A `dask.distributed.Client` or a `concurrent.futures` executor to run on.
            progress: True for a bar, or a function to call with (finished, total).

        Raises:
            CaseError: An input is wrong in some scenario. Nothing has been solved.

        Example:
            >>> solver = Solver("rts73")
            >>> len(solver.solve_many(load=[5000, 6000])), len(solver.solve_many())
            (2, 168)
            >>> solver.solve_many(outages="branches").index[0]
            'branch 1 (101-102)'
        """
        arguments = locals()
        from .studies.batch import collect
        from .studies.runner import gather
        from .studies.task import names_in

        with renaming(columns) as renames:
            study = self._model.study(arguments, renames)
        task = self._model.task(study, keep := names_in(keep), warm)
        results = gather(task, study, threads, executor, progress)
        return collect(task, study, results.asked_for(keep))

    def solve_horizon(
        self,
        *,
        load: Values = None,
        load_scale: Values = None,
        pmin: Values = None,
        pmax: Values = None,
        availability: Values = None,
        cost_scale: Values = None,
        cost_adder: Values = None,
        emission_price: Values = None,
        unit_on: Values = None,
        branch_on: Values = None,
        rating: Values = None,
        emergency_rating: Values = None,
        requirement: Values = None,
        bound: Values = None,
        inflow: Values = None,
        hours: Values = None,
        ramp_up: Values = None,
        ramp_down: Values = None,
        p0: Values = None,
        energy_max: Values = None,
        energy_min: Values = None,
        window: int | None = None,
        lookahead: int = 0,
        commit: Any = None,
        gap: float | None = None,
        time_limit: float | None = None,
        columns: Headers = None,
        keep: str | Iterable[str] = ("p", "lmp"),
        threads: int | None = None,
        progress: bool | Callable[[int, int], object] | None = False,
    ) -> Schedule:
        """Find the cheapest schedule over time, with ramps, storage, budgets and unit commitment.

        A units table alone may have valve points, prohibited zones, fuels and Kron's losses. A
        search then finds a cheap schedule, and proves a `bound` on the cheapest.

        The inputs from `load` to `bound` are those of `solve_many`, with a row for each step.
        Those from `ramp_up` to `energy_min` go by unit: one number for all, an array in the case's
        order, or a dict or Series by label. NaN is none. What is not given is the units table's.
        A `Constraint` with `total` limits a sum over all steps, and its `bound` is one number.

        Args:
            inflow: MW that flow into each store, in any of those forms. A store that it does not
                name keeps the storage table's `inflow`.
            hours: The length of all steps, or of each. By default it follows from the inputs'
                times, and is 1 without them.
            ramp_up: The most that output may rise, in MW/h. A step in which a unit starts or stops
                is free. "case" takes 2·RAMP_30 from a MATPOWER case, for `ramp_down` too.
            ramp_down: The most that it may fall, in MW/h.
            p0: The output before the first step, in MW. Without it, the first step is free.
            energy_max: The most that a unit may give over the whole horizon, in MWh.
            energy_min: The least that it must give, in MWh.
            window: The steps to keep from each solve. By default all are solved at once. A window
                that fails gives its steps a status and a reason, with a warning.
            lookahead: Further steps that each solve looks at. By default 0.
            commit: True to decide which units run, from the units table's `committable`,
                `must_run`, `min_up`, `min_down`, `start_cost`, `stop_cost`, `warm_after`,
                `warm_start_cost`, `cold_after`, `cold_start_cost`, `start_ramp`, `stop_ramp` and
                `hours_on`. Or a table of those, or its path, with a row for each unit or by `name`.
                `unit_on` then fixes what it names, and NaN leaves a unit free. By default it is
                true only for a PGLib-UC file and a PyPSA network with committable generators.
            gap: A window's search ends once no schedule can be cheaper by more than this share of
                the cost. By default 0.005 with `commit`. With non-convex costs it is the solver's,
                and the search also ends once it has stopped improving.
            time_limit: The seconds after which a window's search returns its best schedule, with a
                warning. By default the solver's, which is 60. `math.inf` is no limit.
            columns: Your profiles' own headers and what they mean, as in {"PJME_MW": "total"}.
            keep: The arrays of `Dispatch` to keep for each step. By default `p` and `lmp`. The
                multipliers of ramps and budgets are always kept, but written only if named here.
            threads: How many share the steps of a large window. By default, one for each core.
                The answer is the same with any number.
            progress: True for a bar, or a function to call with (finished, total) steps.

        Raises:
            CaseError: An input is wrong, or there are too many steps for one solve.
            InfeasibleError: No schedule exists, and there is no `window`. Its `shortfall` has a
                row for each step.
            ConvergenceError: Neither an optimum nor a diagnosis was reached, without `window`.

        Example:
            >>> s = Solver("silva14").solve_horizon(load=[200, 280], ramp_up=20)
            >>> print((s.p[1] - s.p[0]).max().round(6))
            20.0
        """
        arguments = locals()
        from .horizons.schedule import solve_schedule

        with renaming(columns) as renames:
            horizon = self._model.horizon(arguments, renames)
        return solve_schedule(horizon, keep, progress, threads)

    def ptdf(self, branches: Any = None, buses: Any = None) -> pd.DataFrame:
        """Power transfer distribution factors (PTDFs, or shift factors), by branch and bus.

        Each is the MW that flow from the branch's `from` bus, for a MW sent from the bus to its
        island's reference. They are lossless, and use the formulation's susceptances: with
        `formulation="dc"` they are those of MATPOWER's `makePTDF`.

        Args:
            branches: A label or a list of them, or true or false for each. By default, all.
            buses: The same for the buses.

        Raises:
            CaseError: A label is unknown, or the matrix would take more than 4 GB.

        Example:
            >>> Solver("silva14").ptdf(buses=[2, 3]).shape
            (20, 2)
        """
        from .results.distribution_factors import ptdf_frame

        return ptdf_frame(self._model.network, branches, buses)

    def lodf(self, branches: Any = None, outages: Any = None) -> pd.DataFrame:
        """Line outage distribution factors (LODFs), by branch and outage, on the terms of `ptdf`.

        Each is the share of the lost branch's flow that moves to the branch. An outage that
        splits an island has NaN.

        Args:
            branches: A label or a list of them, or true or false for each. By default, all.
            outages: The same for the branches that are lost.

        Raises:
            CaseError: A label is unknown, or the matrix would take more than 4 GB.

        Example:
            >>> print(Solver("silva14").lodf(outages="branch 1").iloc[:2, 0].round(6).tolist())
            [-1.0, 1.0]
        """
        from .results.distribution_factors import lodf_frame

        return lodf_frame(self._model.network, branches, outages)

    def __repr__(self) -> str:
        method, backend, outer = self._model.options[:3]
        method = method_name(method)
        return f"<Solver of {self._model.case.name!r}: {method=}, {backend=}, {outer=}>"

    def __getstate__(self) -> State:
        model = self._model
        totals = {"passed_totals": model.passed_totals} if model.passed_totals else {}
        return network_state(model.network) | {"options": model.options.state()} | totals

    def __setstate__(self, state: State) -> None:
        state = current("solver", state)
        network, options = restore_network(state), Options(**state["options"])
        self._model = DispatchModel(network, options, state.get("passed_totals", ()))


_SETTINGS = tuple(Solver.__init__.__kwdefaults__ or ())


def model_of(solver: Solver) -> DispatchModel:
    """For the package's own use."""
    return solver._model


def solve(
    source: Source,
    *,
    formulation: str | Formulation = "standard",
    method: str | Iteration = "auto",
    backend: str = "block",
    outer: str = "auto",
    tol: float = 1e-8,
    shed_cost: float | None = None,
    gap: float = 1e-7,
    time_limit: float | None = 60.0,
    contingencies: Any = None,
    overload_cost: float | None = 1000.0,
    reserves: Any = None,
    constraints: Any = None,
    units: Any = None,
    losses: Any = None,
    storage: Any = None,
    columns: Headers = None,
    load: Values = None,
    load_scale: Values = None,
    pmin: Values = None,
    pmax: Values = None,
    availability: Values = None,
    cost_scale: Values = None,
    cost_adder: Values = None,
    emission_price: Values = None,
    unit_on: Values = None,
    branch_on: Values = None,
    rating: Values = None,
    emergency_rating: Values = None,
    requirement: Values = None,
    bound: Values = None,
    warm: bool = True,
) -> Dispatch:
    """Find the cheapest dispatch of a grid, and its prices. To solve it often, keep a `Solver`.

    Each input, from `load` to `bound`, is the case's own unless given. It may be one number
    for all, an array in the case's order, a dict or Series by label, or a profile of one row.
    What has no label keeps the case's value. Labels are names, bus numbers, rows from 0 of
    units and branches, or a report's "unit 3" and "branch 6", which count from 1. A fuel
    stands for those of its units that are not named themselves.

    Args:
        source: The grid: the path of a MATPOWER case, a workbook or a units table; a name such
            as "rts73"; a DataFrame or a dict; or a `Case`. See `read_case`.
        formulation: The network's model. "standard", the default, has losses. "dc" is the
            lossless model of PyPSA, pandapower and PLEXOS. "matpower", "powermodels" and "egret"
            match those tools, and a `Formulation` sets each choice.
        method: How the active-set method solves its equations: "newton", "jarratt", "vy", "grau",
            "sharma", "cordero6", "hu" or "cordero8". The default, "auto", picks the fastest. Or
            your own function: see `System`.
        backend: The linear solver: "block" (the default), "superlu" or "cholmod".
        outer: How the binding limits are found: "active-set", "interior-point" or "auto" (the
            default).
        tol: The largest power mismatch in pu, and the largest error of stationarity relative to
            the price level. By default 1e-8.
        shed_cost: $/MWh for unserved load and spilled output. By default there may be none.
        gap: Where costs are not convex, the search ends once no dispatch can be cheaper by more
            than this share of the cost. By default 1e-7.
        time_limit: The seconds after which a search returns its best dispatch, with a warning.
            By default 60. None is no limit.
        contingencies: The branch outages to be secure against: "all", a list of branches, or
            a file that lists them or is a MATPOWER change table. By default, none.
        overload_cost: $/MWh for a branch's worst overload after an outage. By default 1000.
            None makes those limits hard.
        reserves: A list of `Reserve`, or a table of them, beside any of the case's own.
        constraints: A list of `Constraint`, or a table of them, beside any of the case's own.
        units: A units table that replaces the case's units, as a path or a DataFrame.
        storage: A table of stores that replaces the case's. In a single hour they stand idle.
        losses: Kron's losses, for a units table: a path, or a dict of B, B0, B00 and base_mva.
        columns: Your tables' own headers and what they mean, as in {"PMax MW": "pmax"}.
        load: MW by bus, or a total that scales the case's loads.
        load_scale: A factor on the loads after that: for all, by bus, or as {"area 1": 1.1}.
        pmin: The least output, in MW by unit.
        pmax: The greatest output, in MW by unit.
        availability: The share of pmax that is left, from 0 to 1. It lowers a higher pmin too.
        cost_scale: A factor on the whole cost curve, by unit.
        cost_adder: $/MWh added to the cost after that, by unit.
        emission_price: $/t, charged on each unit's emission curve, whatever its cost_scale.
        unit_on: Whether each unit runs, in place of its status in the case.
        branch_on: The same by branch.
        rating: The greatest flow, in MW by branch. 0 or inf is no limit.
        emergency_rating: The same after an outage, but never below rating. inf is no limit.
        requirement: MW by the name of a reserve zone.
        bound: By the name of a constraint: its upper limit, or its lower if it has only that.
        warm: Has no effect here, since there is no earlier solution to start from.

    Raises:
        CaseError: An input is wrong. The message says which, and where.
        InfeasibleError: No dispatch meets the loads within the limits.
        ConvergenceError: Neither an optimum nor a diagnosis was reached.

    Example:
        >>> d = solve("rts73", load=6000)
        >>> print(round(d.p.sum() - d.losses))
        6000
    """
    arguments = locals()
    with renaming(columns) as renames:
        settings = {name: arguments[name] for name in _SETTINGS}
        settings["columns"] = renames
        solver = Solver(source, **settings)
        scenario = solver._model.scenario(arguments, renames)
    return solver._model.solve(scenario, warm)
