"""Reading updates from files and bodies, as people really save and send them.

    bytes ─▶ containers ─▶ detect ─▶ a reader ─▶ columns ─▶ converter ─▶ updates ─▶ a sketch

A reader (`csv`, `json`, `debezium`, `logs`, `arrow`, `lines`) does one thing: it turns bytes into the
columns that `choice` picks. The `converter` turns those into keys and values, with the signs that `ops`
reads, so each of the `options` works for every format. Whatever is skipped, filled in, shortened or in doubt
goes into the `source`'s `report`.
"""
