"""All that jaxsee keeps for later: in memory, on disk, and as compiled code."""
