"""Stratified random sampling."""

from sampler.designs.stratified.method import Method

__all__ = ["Method"]
