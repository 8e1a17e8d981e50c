"""What the built-in methods know of a fit, beyond its predictions."""
