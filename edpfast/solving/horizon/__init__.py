"""One window of a horizon: steps that ramps, stores and energy budgets tie, as one problem."""
