"""More storage in the tanks that stand."""
