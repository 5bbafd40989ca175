"""Ways to restore the spread that sampling and model error take away."""
