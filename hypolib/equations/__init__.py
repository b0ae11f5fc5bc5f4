"""The papers' equations in their plain form: a public module for notebooks."""

from hypolib.models import fitness, networks
from hypolib.models.rulebase import RuleBase
from hypolib.optimisers import controller, race, wavelet

__all__ = ["RuleBase", "controller", "fitness", "networks", "race", "wavelet"]
