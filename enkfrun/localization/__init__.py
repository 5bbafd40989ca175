"""How much each observation may affect each variable."""
