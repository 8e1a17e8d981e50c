"""Learning functions and their batch rules."""
