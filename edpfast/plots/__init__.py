"""Pictures of results. Only the modules below import Matplotlib."""

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
