"""Text for people, which a terminal, a notebook or a spreadsheet shows and does not obey."""
