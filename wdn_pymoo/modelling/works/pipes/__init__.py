"""Pipes to size, replace, clean or lay in parallel."""
