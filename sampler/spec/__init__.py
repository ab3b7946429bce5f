"""The spec language: pydantic models and a YAML loader that knows line numbers."""
