"""How an SCT2518 chain is run as a backlight."""

from dataclasses import dataclass

__all__ = ["Backlight"]


@dataclass(frozen=True, kw_only=True)
class Backlight:
    """The `[backlight]` table of a display file."""

    vsync: bool = False  # the vsync pin is wired
    fbi: bool = False  # the controller drives the first FBI
    fbo: bool = False  # the controller reads the last FBO

    @property
    def outputs(self) -> dict[str, int]:
        """The optional output ports that these settings use."""
        return {"gclk": 1} | ({"fbi": 1} if self.fbi else {})

    @property
    def inputs(self) -> dict[str, int]:
        """The input ports that these settings use."""
        return {role: 1 for role in ("vsync", "fbo") if getattr(self, role)}
