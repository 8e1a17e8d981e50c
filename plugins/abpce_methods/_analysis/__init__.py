"""What an estimate is worth: its interval, its warnings, and what is read from its failures."""
