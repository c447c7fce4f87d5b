"""Echoes, estimates of the angle from them, and the error that those estimates make."""
