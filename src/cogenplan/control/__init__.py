"""Controllers: readings in, the next moves out. They know no clock, replayed or real."""
