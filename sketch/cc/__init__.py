"""Compressed Counting (`cc`): the sketch for inserts and deletes.

A table holds the text and the recent counts of the largest keys. Every other update is folded, which means
added, into summaries of a fixed size. A query reads both.

    update ─▶ table/ ── a tracked key: one add
                │
                └── turned away or evicted ─▶ summaries/ ─┬─ counters   bound any key's count; give the norm
                                                          ├─ directory  lists every key, when few are left
                                                          └─ votes      spell out the keys that stand out

    query ──▶ query/ ── exact, if the table or the directory explains everything
                │
                └── otherwise bounds, with estimates from `vote_estimates/` and `minimum/`

`sketch` is the public class, and `contents` holds the table and the summaries together.
"""
