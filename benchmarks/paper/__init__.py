"""The study of Tavares et al., arXiv:2105.03000, repeated: `python -m benchmarks.paper`."""
