"""The field log: its rows, its file, and what the rows of many writers mean together."""
