"""Formulas: parsed into plain data, which is all that is ever stored or evaluated."""
