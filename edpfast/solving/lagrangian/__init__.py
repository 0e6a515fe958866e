"""Lagrangian relaxation of the rows that tie units together, whatever each unit's own problem."""
