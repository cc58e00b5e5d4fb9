import pytest

from crowdflow import load_scenario
from crowdflow.scenario.shipped_scenarios import shipped_scenarios

AS_IN_THE_PAPER = ("paper-left", "paper-right")  # whose batches follow the budget, for both policies


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_shipped_scenario_holds_batch_size_and_inference_equal_where_a_policy_has_the_choice(name):
    policies = load_scenario(name).policies
    (batch_size,) = {policy.batch_size for policy in policies}
    assert (batch_size is None) == (name in AS_IN_THE_PAPER)
    assert len({policy.inference for policy in policies if hasattr(policy, "inference")}) == 1
