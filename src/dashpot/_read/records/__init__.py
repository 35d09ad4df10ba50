"""Reading record files. `read.py` is the entry, and `formats.py` lists the formats."""
