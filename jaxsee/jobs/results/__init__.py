"""What each job gives back: its numbers, its summary for a reader, and its plots."""
