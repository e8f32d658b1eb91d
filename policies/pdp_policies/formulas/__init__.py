"""Formulas: their trees, text, inputs and interpreter. Each role has a rule that runs them."""
