"""A part in an environment: its rates by source, their distribution, survival and shielding."""
