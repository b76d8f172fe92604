"""No command drops one of a flag's values in silence."""

import pytest
import typer

from linematch_env.cli import OWN_COMMANDS, build_app


@pytest.mark.parametrize("name", [*OWN_COMMANDS, "train", "reproduce"])
def test_every_flag_that_takes_one_value_refuses_a_second(linematch, name):
    command = typer.main.get_command(build_app(name)).commands[name]
    options = [each for each in command.params if each.param_type_name == "option"]
    for option in options:
        flag = option.opts[0]
        if option.secondary_opts:
            twice = f"{flag} {option.secondary_opts[0]}"
        elif option.is_flag or option.multiple:
            continue
        else:
            twice = f"{flag} 1 {flag}=2"
        status, _, err = linematch(name, twice)
        assert (status, flag in err, "is given 2 times" in err) == (2, True, True)


def test_a_repeated_group_column_groups_by_all(linematch, tmp_path):
    rows = [f"{'ab'[at % 2]},{'cd'[at // 2 % 2]},{1500 + at * 7 % 5},{at}\n" for at in range(12)]
    (path := tmp_path / "log.csv").write_text("region,mode,rating,seconds\n" + "".join(rows))
    flags = "--column rating --time-column seconds --group-column region --group-column mode"
    status, out, _ = linematch(
        "compare --env QueueMatch-v0 --agents greedy -v -v", flags, "--file", path
    )
    assert (status, "There are 4 groups" in out) == (0, True)
