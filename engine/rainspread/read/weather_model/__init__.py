"""Runs of a weather model: GRIB, NetCDF, or a table of forecast rain for catchments."""
