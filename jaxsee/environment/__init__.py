"""From an orbit and a shield to LET and proton spectra, with no network."""
