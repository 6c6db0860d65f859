"""Speed and statistical studies. Run ``python -m benchmarks``, or name some of them after it."""
