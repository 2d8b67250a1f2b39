"""The `[cluster]` table."""

from simopt.spec.fields import Table


class ClusterTable(Table):
    """Workers that are submitted to a batch system."""
