"""New pressure-reducing valves."""
