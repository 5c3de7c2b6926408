"""Speed, memory and precision beside the peers. Run `python -m benchmarks`."""
