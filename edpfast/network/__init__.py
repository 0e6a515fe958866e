"""From a case and one call's changes to the kernels' arrays. MATPOWER's columns end here."""

from typing import TYPE_CHECKING

from ..pickles.old_names import old_names

if not TYPE_CHECKING:
    __getattr__ = old_names(__name__)
