"""The surrogate as users get it: in physical units, and as a file that needs no abpce."""
