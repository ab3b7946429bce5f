"""Management zones."""

from sampler.designs.zones.method import Method

__all__ = ["Method"]
