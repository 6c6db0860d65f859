"""Single-event effects in JAX."""
