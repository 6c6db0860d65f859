"""The private ground floor: checks, pytrees, numerics and caches."""
