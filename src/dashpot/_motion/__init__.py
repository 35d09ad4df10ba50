"""Ground motions: records, intensity measures, spectra, scaling and spectral densities."""
