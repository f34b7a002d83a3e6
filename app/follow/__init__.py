"""Keeping a sketch equal to a PostgreSQL table, through logical replication.

    snapshot ─────────────────▶ rows ─▶ updates ─▶ target ─▶ the service
    replication ─▶ pgoutput ──▶ rows ─┘

`table` checks that the table can be followed, and `slot` keeps what PostgreSQL needs for it. `follower`
drives them all, and stores nothing itself. Each write to the service carries a position in PostgreSQL's
write-ahead log (an LSN) as a producer's sequence. Only after that write may PostgreSQL discard the log.
"""
