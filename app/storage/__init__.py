"""What the service keeps in SQLite. docs/reference/state-format.md describes the tables.

`data_dir` locks and checks the directory, and `database` commits to it. `journal` stores the sketches.
`idempotency` stores the idempotency keys and producers' sequences that make a retried write apply once.
"""
