"""Files as such: reading text, naming the place of an error, and setting a file aside."""
