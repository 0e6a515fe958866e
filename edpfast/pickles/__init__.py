"""What a pickle of a `Case`, `Solver`, `Dispatch` or `Batch` holds.

It names the public class, and holds a dict of plain data with a format number. Arrays follow the
user's rows, so no later change of the ordering or of a kernel's layout can spoil it.
"""
