"""From what the user types to validated, runnable cells."""
