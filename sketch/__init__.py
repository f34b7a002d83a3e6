"""Heavy hitters of a stream with inserts and deletes, in fixed memory, with bounds that hold."""
