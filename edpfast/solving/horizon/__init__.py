"""One window of a horizon: steps coupled by ramps, stores and energy budgets, as one problem."""
