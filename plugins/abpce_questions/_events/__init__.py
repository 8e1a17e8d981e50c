"""One kind of event for every question, and its probability on a shared fit."""
