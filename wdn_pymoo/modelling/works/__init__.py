"""What may be decided: a folder for each kind of work."""
