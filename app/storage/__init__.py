"""What the service keeps in SQLite. It is laid out in docs/state-format.md."""
