"""The conditions under which a network is simulated."""
