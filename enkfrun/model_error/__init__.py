"""Model uncertainty, represented inside the ensemble's forecast."""
