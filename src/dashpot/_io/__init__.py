"""Files in and out: projects, units, tables, records and exports."""
