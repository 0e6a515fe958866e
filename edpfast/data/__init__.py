"""The paper's three systems, as MATPOWER files."""
