"""Find the Pareto front of a slow, unreliable simulator."""
