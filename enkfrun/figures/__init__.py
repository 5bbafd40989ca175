"""The papers' figures: what to run, how to draw it, and what the paper claims."""
