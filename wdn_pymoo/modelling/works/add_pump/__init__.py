"""More pumps at the stations that stand."""
