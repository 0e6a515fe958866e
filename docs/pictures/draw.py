"""Draws the manual's pictures again, by running its examples: python docs/pictures/draw.py"""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
PAGES = "tutorial.md", "non-convex.md", "gradients.md"
page = "".join((HERE.parent / name).read_text("utf-8") for name in PAGES)
names = {}
with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
    for block in re.findall(r"^```python\n(.*?)^```", page, re.M | re.S):
        exec(block, names)
    for picture in re.findall(r"\]\(pictures/(.+?)\)", page):
        shutil.copyfile(picture, HERE / picture)
