"""How an orbit bunches the events of a part in time."""
