"""The settings of the valves that a network has."""
