"""What moves the loss and the downtime of a mission most."""
