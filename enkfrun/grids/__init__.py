"""Gridded fields in NetCDF files and xarray Datasets. xarray is imported only when it is used."""
