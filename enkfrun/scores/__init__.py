"""What is measured during a run, and its averages afterwards."""
