"""Pumps that tank levels start and stop."""
