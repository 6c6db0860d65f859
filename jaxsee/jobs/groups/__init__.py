"""The groups of fields that several jobs share, each with the steps that read it."""
