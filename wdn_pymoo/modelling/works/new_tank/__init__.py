"""New tanks, each on a riser from a junction."""
