"""What `push` and `follow` need to know of a sketch in a running service before they write to it."""

from http import HTTPStatus
from typing import Any

from sketch.client import Client, ServiceError
from sketch.results import Description

PARTITION_PARAMETERS = {"time": "window", "group": "groups"}
"""A sketch reads each row's time or group only if it was created with this parameter."""
PARTITION_FLAGS = {"time": "--window, such as 1h", "group": "--groups, such as 1000"}


def describe_if_exists(client: Client, name: str) -> Description | None:
    try:
        return client.describe(name)
    except ServiceError as error:
        if error.status != HTTPStatus.NOT_FOUND:
            raise
        return None


def partitions_of(parameters: dict[str, Any]) -> tuple[str, ...]:
    """Which of "time" and "group" a sketch with these parameters reads from each row."""
    return tuple(role for role, parameter in PARTITION_PARAMETERS.items() if parameters.get(parameter))
