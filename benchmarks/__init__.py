"""Seeded workloads beside their baselines. Run them with ``python -m benchmarks``."""
