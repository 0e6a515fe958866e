"""Unit commitment: each unit's dynamic programme, and the simplex of the master problem."""
