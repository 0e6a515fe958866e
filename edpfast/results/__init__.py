"""From an answer to the user's rows: arrays, plain tables and a solved case."""
