"""Event rates from a curve, a spectrum and a sensitive volume."""
