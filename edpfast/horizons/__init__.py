"""Steps that ramps, stores and energy budgets tie together, solved as one problem."""
