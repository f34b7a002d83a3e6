"""A list of heavy hitters from the service, checked against exact counts."""

from collections import Counter
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Answer:
    """The `reply` to a query for the top `k`. Keys rank by magnitude, as a change may be negative."""

    title: str
    k: int
    reply: dict[str, Any]
    exact: Counter[str]

    @property
    def top_is_listed(self) -> bool:
        """Counts are compared and not keys, as a tie for the last place may fall either way."""
        listed = sorted((abs(self.exact[item["key"]]) for item in self.reply["items"]), reverse=True)
        return listed == sorted(filter(None, map(abs, self.exact.values())), reverse=True)[: self.k]

    @property
    def bounds_hold(self) -> bool:
        items = {item["key"]: item for item in self.reply["items"]}
        unlisted = max((abs(count) for key, count in self.exact.items() if key not in items), default=0)
        return (
            all(item["lower"] <= self.exact[key] <= item["upper"] for key, item in items.items())
            and unlisted <= self.reply["unlisted_upper"]
            and self.reply["total"] == self.exact.total()
        )
