"""Where observations come from: simulated networks, or a file."""
