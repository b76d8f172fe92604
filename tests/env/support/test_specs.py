import pytest

from linematch_env import LineMatchError
from linematch_env.support.specs import parse_spec, split_specs


def test_options_are_trimmed_and_numbers_converted():
    name, options = parse_spec(" it : one-sided=fair-bias, a = 2,b=1e-3,")
    assert (name, options) == ("it", {"one_sided": "fair-bias", "a": 2, "b": 0.001})
    assert type(options["a"]) is int


@pytest.mark.parametrize("spec", ["it:a", "it:a=", "it:=1", "it:a=1,a=2"])
def test_malformed_options_are_refused(spec):
    with pytest.raises(LineMatchError, match=spec):
        parse_spec(spec)


def test_a_list_keeps_each_specs_options_together():
    assert split_specs("a:x=1,y=2, b,mod:name,c:z=3,") == ["a:x=1,y=2", "b", "mod:name", "c:z=3"]
