"""What a fit can find out about itself, and must tell its user."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...numerics import Array


@dataclass(frozen=True, eq=False)
class Findings:
    """``warnings`` are raised and printed; ``notes`` are only printed.

    A check takes a fit and the findings so far, and returns them with its own added.
    """

    #: The anchors that get no standard error.
    undetermined: Array
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    #: Whether the likelihood owes its height to the rounding of lengths, and so ranks nothing.
    collapsed: bool = False

    def with_warning(self, text: str) -> Findings:
        return replace(self, warnings=(*self.warnings, text))

    def with_note(self, text: str) -> Findings:
        return replace(self, notes=(*self.notes, text))

    def hiding(self, anchors: Array | bool) -> Findings:
        return replace(self, undetermined=self.undetermined | anchors)
