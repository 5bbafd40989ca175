"""Forecast models: one per file, behind `base.Model`."""
