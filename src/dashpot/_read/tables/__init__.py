"""The one reader of tables with named columns: storeys, catalogues, spectra and ETABS tables.

Nothing that a table says is dropped in silence. It is used, refused, or named in a warning.
"""
