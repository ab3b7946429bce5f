"""Long PDFs, typeset in parts of bounded size and then joined.

Typst needs megabytes for each page that it holds, so a large farm's documents do not fit in memory
at once. `sheets` and `report` each cut one kind of document, and have the same two functions.
"""
