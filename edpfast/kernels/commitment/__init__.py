"""Unit commitment: each unit's dynamic programme, which makes the master problem's columns."""
