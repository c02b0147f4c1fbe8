"""Each benchmark measures the product beside its baseline, in one run. See docs/performance.md."""
