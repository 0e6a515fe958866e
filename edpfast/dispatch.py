"""The result of one solve."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .results.solution import Solution
from .results.solved import solved_ppc
from .results.tables import case_name, frame

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Dispatch(Solution):
    """The cheapest outputs for one scenario, with its prices and flows. `solve` returns one.

    It has passed a check of the optimality (KKT) conditions. `print(d)` sums it up, and
    `d.units`, `d.buses` and `d.branches` are DataFrames. The arrays follow the rows of the case's
    tables, with those that are switched off:

        By unit     p, curtailment (MW); unit_cost, revenue ($/h); mu_pmin, mu_pmax ($/MWh);
                    emissions (t/h)
        By bus      lmp, lmp_energy, lmp_loss, lmp_congestion ($/MWh); shed (MW); angle (degrees)
        By branch   flow_from, flow_to (MW); loading (1 is full); rent ($/h); mu_flow ($/MWh);
                    mu_angle ($/h per degree)
        By DC line  dcline_flow (MW)
        Reserves    by unit, reserve and reserve_down (MW), reserve_revenue ($/h); by zone,
                    reserve_price ($/MWh)
        Security    overload by branch (MW); mu_constraint by constraint

    `marginal_emissions` (t/MWh) and `loss_factor` are by bus too, but in no table.

    Attributes:
        cost: In $/h, with that of any shedding, reserves and priced violations.
        losses: In the AC branches, or by Kron's formula, in MW.
        method: The iteration that solved the active-set method's equations, such as `newton`.
        outer: The outer loop that found the binding limits, or `branch-and-bound`.
        interior_iterations: 0 if the interior-point stage did not run.

    Example:
        >>> import edpfast as edp
        >>> d = edp.solve("silva14", load=280)
        >>> print(round(d.p.sum() - d.losses))
        280
        >>> print(d.buses["lmp"].idxmin())
        1
    """

    @property
    def units(self) -> pd.DataFrame:
        """A new DataFrame by unit: by name if the names tell them apart, else by row from 0.

        It has `name`, `bus`, `status`, `pmin`, `pmax`, the arrays by unit, and any `fuel`.
        """
        return frame(self, "units")

    @property
    def buses(self) -> pd.DataFrame:
        """A new DataFrame by bus: by number, or by name if the case's buses have text for ids.

        It has `name`, `status`, `load` and `generation` in MW, and the arrays by bus.
        """
        return frame(self, "buses")

    @property
    def branches(self) -> pd.DataFrame:
        """A new DataFrame by branch: by name if the names tell them apart, else by row from 0.

        It has `from_bus`, `to_bus`, `status`, `loss` and `rating` in MW, the arrays by branch,
        and any `name`.
        """
        return frame(self, "branches")

    @property
    def dclines(self) -> pd.DataFrame:
        """A new DataFrame by DC line, by row from 0.

        It has `from_bus`, `to_bus`, `status`, and `dcline_flow`, `loss`, `pmin` and `pmax` in MW.
        """
        return frame(self, "dclines")

    @property
    def contingencies(self) -> pd.DataFrame:
        """A new DataFrame of the outages that bind, the highest `mu` first.

        After the loss of `outage`, `branch` carries `flow` against its emergency `rating`, with
        any `overload`, all in MW. `mu` is the $/h that a MW more of that rating would save.
        """
        return frame(self, "contingencies")

    @property
    def skipped_outages(self) -> tuple[str, ...]:
        """The listed contingencies that it is not secured against, each with the reason."""
        return self._row_results.skipped()

    @property
    def reserves(self) -> pd.DataFrame:
        """A new DataFrame by reserve zone.

        It has `requirement` and `held` in MW, `price` in $/MWh, `direction` and `product`.
        """
        return frame(self, "reserves")

    @property
    def constraints(self) -> pd.DataFrame:
        """A new DataFrame by constraint: `value`, `lower`, `upper`, and `mu`, which is at least 0.

        `mu` is the $/h that a limit looser by 1 would save.
        """
        return frame(self, "constraints")

    def screen(self) -> pd.DataFrame:
        """Each rated branch's worst outage, the most loaded first, as in `contingencies`.

        It covers the solver's contingencies, or every branch if the solver has none.

        Example:
            >>> import edpfast as edp
            >>> print(edp.solve("rts73").screen()["overload"].max() > 0)
            True
        """
        return frame(self, "screen")

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the results to a file, whole or not at all.

        Args:
            path: Its suffix picks the format: `.xlsx`, `.json`, `.csv`, or a solved MATPOWER case
                as `.m` or `.mat`. `out.csv` gets the units, and the other tables go beside it, as
                `out_buses.csv` and so on.

        Raises:
            CaseError: The suffix is none of these, or the path cannot be written.
        """
        from .writers import write_dispatch

        write_dispatch(self, path)

    def write_to(self, net: Any, *, at: Any = None) -> None:
        """Fill the result tables of the PyPSA or pandapower network that was solved.

        Args:
            net: A `pypsa.Network`, or a `pandapowerNet`.
            at: The snapshot of a PyPSA network to fill. By default the first.

        Raises:
            CaseError: The network no longer has the rows that were solved.
        """
        from .writers.packages import write_network

        def arrays(names: Sequence[str]) -> dict[str, Any]:
            return {name: np.asarray(getattr(self, name))[None] for name in ("cost", *names)}

        write_network(net, self._network.case, arrays, None if at is None else [at])

    def to_ppc(self) -> dict[str, Any]:
        """The case as it was solved, as a PYPOWER-style dict with MATPOWER's result columns."""
        return solved_ppc(self)

    def plot(self, kind: str = "overview") -> Figure:
        """A Matplotlib figure. A notebook shows it, and its `savefig(path)` writes it.

        Args:
            kind: `overview` is the units against their limits, the prices with their parts, and
                the most loaded branches. `merit-order` is the running units from the cheapest up.
                `network` is a diagram with prices on the buses and loading on the branches.
                `costs` is each unit's cost curve, with its output on it.
        """
        from .plots import draw_dispatch

        return draw_dispatch(self, kind)

    def __repr__(self) -> str:
        from .text.strings import amount

        return (
            f"<Dispatch of {case_name(self)!r}: {amount(self.cost)} $/h, "
            f"{amount(self.p.sum())} MW generated, {amount(self.losses)} MW lost>"
        )

    def __str__(self) -> str:
        from .writers.printout import printout_text

        return printout_text(self)

    def _repr_html_(self) -> str:
        from .writers.printout import printout_html

        return printout_html(self)
