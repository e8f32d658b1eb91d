"""Evolve formulas, and tune their constants. `selection/formulas.py` chooses among them."""
