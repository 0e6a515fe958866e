"""Unit commitment by branch and price, for one window. docs/commitment-method.md derives it."""
