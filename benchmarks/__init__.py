"""Speed, memory and quality, measured beside peers in the same run. See docs/benchmarks.md."""
