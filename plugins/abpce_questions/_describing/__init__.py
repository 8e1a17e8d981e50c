"""The statistics of a response, and the runs that narrow their intervals."""
