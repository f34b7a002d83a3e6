"""Why a follower stops."""

from sketch.errors import SketchError


class FollowError(SketchError):
    """Each argument is one thing for the user to correct, after which the same command carries on."""


class LostTrackError(FollowError):
    """The sketch can no longer be kept equal to the table."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}; to load the table again, run this command once with --start-over")


class UnavailableError(FollowError):
    """PostgreSQL or the service cannot be used now, and may be later."""
