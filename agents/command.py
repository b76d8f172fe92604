"""The command `linematch train`, which passes its options on to `training.train`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any, cast

import typer
from typer import Argument, Option

from linematch_env.cli.options import (
    Setting,
    parse_count,
    parse_numbers,
    parse_sizes,
    takes_setting,
)
from linematch_env.support.formatting import flag_of

from . import training


@takes_setting
def train(
    setting: Setting,
    algorithm: Annotated[str, Argument(help="value, ppo or dqn.")],
    out: Annotated[Path, Option(help="The folder for the run.")],
    n: Annotated[list[str] | None, Option(help="Requests in an episode: 100 or 100,400.")] = None,
    seed: Annotated[int, Option(help="The same seed gives the same weights on the CPU.")] = 0,
    steps: Annotated[str | None, Option(help="The budget of env steps, such as 2e6.")] = None,
    view: Annotated[
        str, Option(help="nearest or timed; or pool, for ppo on the line.")
    ] = "nearest",
    critic: Annotated[
        str | None, Option(help="For ppo: a value agent whose estimates give the rewards.")
    ] = None,
    start: Annotated[
        str | None, Option(help="An agent to fine-tune by evolution: value or ppo.")
    ] = None,
    init: Annotated[
        str | None, Option(help="For ppo: an agent from whose weights PPO goes on.")
    ] = None,
    wait_costs: Annotated[str | None, Option(help="Several to train on together: 0,0.1,2.")] = None,
    dims: Annotated[str | None, Option(help="Several to train on together: 1,2,3.")] = None,
    loss_costs: Annotated[str | None, Option(help="Queue: several to train on together.")] = None,
    timeouts: Annotated[str | None, Option(help="Queue: several to train on together.")] = None,
    ticks: Annotated[str | None, Option(help="Queue: several, with 0 for none.")] = None,
    device: Annotated[str, Option(help="A torch device, such as cpu or cuda.")] = "cpu",
    resume: Annotated[bool, Option("--resume", help="Go on from the last checkpoint.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an existing run.")] = False,
) -> None:
    """Train an agent, which `compare --agents DIR` then plays.

    Examples:
        linematch train ppo --out runs/mine
        linematch train ppo --file prices.csv --column price --out runs/prices
    """
    from linematch_env.variants import variant_of_env

    keywords = setting.keywords()
    if dims is not None:
        keywords["dim"] = [parse_count("--dims", each) for each in dims.split(",")]
    lists = {"wait_cost": wait_costs, "loss_cost": loss_costs, "timeout": timeouts, "tick": ticks}
    for name, text in lists.items():
        if text is not None:
            keywords[name] = parse_numbers(f"{flag_of(name)}s", text)
    try:
        result = training.train(
            cast(Any, algorithm),
            out,
            n=parse_sizes(n),
            seed=seed,
            steps=None if steps is None else parse_count("--steps", steps),
            view=cast(Any, view),
            critic=critic,
            start=start,
            init=init,
            device=device,
            resume=resume,
            overwrite=overwrite,
            command=shlex.join(["linematch", *sys.argv[1:]]),
            **keywords,
        )
    except KeyboardInterrupt:
        advice = "The same command with --resume goes on from here."
        if overwrite:
            advice = "The run that was there is still in place."
            if (out / "replaced-run").exists():
                advice = (
                    f"The earlier run is in {out / 'replaced-run'}. "
                    "With --resume in place of --overwrite, the new one goes on."
                )
        print(f"Stopped. {advice}", file=sys.stderr)
        raise typer.Exit(130) from None
    baseline = variant_of_env(setting.env).baseline
    print(
        f"Best validation {result.measure}: {result.score:.4g}, after {result.steps:,} steps "
        f"({baseline}: {result.threshold_score:.4g}). The agent is in {out}.\n"
        f"Score it on fresh instances with: linematch compare --agents {baseline},{out} ..."
    )
