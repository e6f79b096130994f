"""Demand and roughness that are known only by their spread."""
