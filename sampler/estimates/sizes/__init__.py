"""How many sites are enough: a module for each kind of question."""
