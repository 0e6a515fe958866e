"""Outages, reserves and users' limits. A module for each checks it and makes its rows."""
