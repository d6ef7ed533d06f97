"""Rain gauges, from tables and NetCDF."""
