"""A lab's table, from its cells to bags and results: layout, columns, qualifiers and joining."""
