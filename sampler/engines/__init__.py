"""Reference engines behind the protocols of the native code."""
