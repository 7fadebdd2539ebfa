"""A simulated data set can lack an effect that its claims expect."""

import pytest
from pydantic import ValidationError

from mnemoflow.simulate._withheld import write_withheld
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.simulate.reinstatement.write import write


def test_the_data_are_those_without_the_effect_and_the_truth_is_that_with_it(tmp_path):
    def files(name, **changes):
        settings = Simulation(subjects=1, lists=2, channels_per_lobe=1, **changes)
        write_withheld(write, root := tmp_path / name, settings, 0)
        return {str(p.relative_to(root)): p.read_bytes() for p in root.rglob("*") if p.is_file()}

    withheld, zero = files("withheld", withhold="context"), files("zero", context=0)
    assert b'"context": 0.85' in withheld.pop("truth/planted.json")
    assert b'"context": 0.0' in zero.pop("truth/planted.json")
    assert withheld == zero
    assert not withheld.items() <= files("whole").items()


@pytest.mark.parametrize("name", ["contxt", "subjects", "drift_rate"])
def test_only_a_size_that_may_be_zero_can_be_withheld(name):
    with pytest.raises(ValidationError, match=r"It takes .*context"):
        Simulation(withhold=[name])
