"""Speed goals, each a ratio measured side by side: python -m benchmarks [NAME ...]."""
