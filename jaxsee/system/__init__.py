"""A parts list on a mission: what is known of each part, and the rates of the whole."""
