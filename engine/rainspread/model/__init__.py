"""The values that every stage shares: grids, rain fields, gauges, catchments, notes and errors."""
