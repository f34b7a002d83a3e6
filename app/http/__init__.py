"""The HTTP layer, which alone knows statuses, headers and the JSON of replies.

A request passes `connection`, then `middleware` (with `access`), and reaches one of the `routes`. That
takes its body through `receive`, reads it with `documents` or `uploads`, and calls the engine. The engine's
answers become replies in `reads` and `writes`, and its errors in `problems`. `quick` is a short cut for the
commonest requests, and `openapi` describes it all.
"""
