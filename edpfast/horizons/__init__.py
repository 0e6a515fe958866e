"""Multi-period dispatch: a horizon's rolling windows, and its schedule."""
