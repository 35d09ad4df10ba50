"""Reading what people save: text, tables, units, records, buildings, catalogues and spectra."""
