"""The one table reader behind run tables, parts lists and two-column spectra."""
