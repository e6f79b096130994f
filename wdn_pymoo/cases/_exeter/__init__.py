"""The twelve Exeter problems of cost against resilience, by name."""
