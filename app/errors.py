"""What the service raises, beside the library's errors. `http/problems.py` gives each its status."""


class StartError(Exception):
    """The service cannot start. The message says what to change."""


class Refusal(Exception):
    """The service refuses a request, and has changed nothing."""


class UnknownSketchError(Refusal):
    def __init__(self, name: str) -> None:
        super().__init__(f"there is no sketch named {name!r}")
        self.name = name


class DamagedError(Refusal):
    def __init__(self, name: str, cause: str) -> None:
        remedy = "its data is kept as it is; restore a backup, or DELETE it to free the name"
        super().__init__(f"the sketch {name!r} is damaged ({cause}); {remedy}")


class QuotaError(Refusal):
    """The service has reached its limit on sketches, on their memory or on producers."""


class KeyReusedError(Refusal):
    """An idempotency key was already used for a different request."""


class OutOfTurnError(Refusal):
    """A conditional write names a previous sequence that is not its producer's highest."""

    def __init__(self, previous: int, highest: int | None) -> None:
        cause = f"the producer's highest sequence is {highest}, not {previous}; go on from there"
        lost = "the producer is unknown, or the sketch was deleted, cleared or replaced since its last write"
        super().__init__(lost if highest is None else cause)


class BusyError(Refusal):
    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}; try again shortly")


class DiskError(Refusal):
    def __init__(self, cause: str) -> None:
        remedy = "free space for the data directory, and send it again"
        super().__init__(f"the write could not be stored ({cause}); {remedy}")
