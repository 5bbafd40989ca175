"""Analysis schemes: one per file, behind `base.Filter`."""
