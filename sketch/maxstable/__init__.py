"""The max-stable sketch, for streams in which a key keeps the largest value it is given."""
