"""The steps that several jobs share: each reads files or computes, from a group of fields."""
