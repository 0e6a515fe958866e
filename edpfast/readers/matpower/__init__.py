"""MATPOWER's struct, whether a dict, a .mat file or a script holds it."""
