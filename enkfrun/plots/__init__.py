"""Pictures of runs and sweeps. Nothing here needs a display."""
