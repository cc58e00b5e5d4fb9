"""Algorithm 1 of Khetan and Oh (2016): ask in rounds, and settle the tasks that have become clear after each.

Round t asks ℓ_t = C_δ·λ̂·(Γ/m) / λ_t workers about each open task, for clarity levels λ_t that halve or more from one
round to the next. Γ/m is the budget per task. docs/paper.md lists where each variant departs from the paper.
"""

from crowdflow.policies.khetan_oh.settings import KhetanOhSettings

__all__ = ["KhetanOhSettings"]
