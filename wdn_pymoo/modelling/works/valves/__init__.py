"""What new valves and the settings of old ones share."""
