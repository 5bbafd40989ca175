"""Speed and memory, measured side by side. `make benchmark` runs them; keep the machine idle."""
