"""The surplus process: how likely, how soon and how deep its ruin is."""

from evt.ruin import stability

__all__ = ["stability"]
