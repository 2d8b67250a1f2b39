"""From a TOML file to a validated, frozen Spec."""

from simopt.spec.load import load_spec
from simopt.spec.model import Spec

__all__ = ["Spec", "load_spec"]
