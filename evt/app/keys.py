"""A place in the keys of a study, such as programmes[1].treaties[2].priority, that can be read and set."""

from dataclasses import dataclass
from typing import Any

_ABSENT_IF_EMPTY = ("programmes", "lines", "catastrophes", "bad_years")


@dataclass(frozen=True, eq=False)
class Key:
    """Reading a key never changes the `values`, so that looking at a step changes no setting."""

    values: dict[str, Any]
    path: tuple[str | int, ...] = ()

    def __truediv__(self, part: str | int) -> "Key":
        return Key(self.values, (*self.path, part))

    @property
    def name(self) -> str:
        """As the messages of a study's validation write it."""
        return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in self.path).lstrip(".")

    @property
    def last(self) -> str:
        return str(self.path[-1])

    @property
    def parent(self) -> "Key":
        return Key(self.values, self.path[:-1])

    def get(self, default: Any = None) -> Any:
        found: Any = self.values
        for part in self.path:
            parts = range(len(found)) if isinstance(found, list) else found if isinstance(found, dict) else ()
            if part not in parts:
                return default
            found = found[part]
        return found

    def set(self, value: Any) -> None:
        """None removes the key, and with it a block that is left empty."""
        if value is not None:
            if not isinstance(self.parent.get(), dict | list):
                self.parent.set({})
            self.parent.get()[self.path[-1]] = value
        elif self.get() is not None:
            above: Any = self.parent.get()
            del above[self.path[-1]]
            is_entry = not self.parent.path or isinstance(self.parent.path[-1], int)
            if not above and not is_entry and (isinstance(above, dict) or self.parent.last in _ABSENT_IF_EMPTY):
                self.parent.set(None)

    def remove(self) -> None:
        self.set(None)

    def append(self, entry: Any) -> None:
        self.set([*self.get([]), entry])

    def entries(self) -> list["Key"]:
        return [self / position for position in range(len(self.get([])))]
