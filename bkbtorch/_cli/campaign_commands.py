"""The commands for tables and campaigns. Each prints only once its work is committed."""

import json
from argparse import Namespace
from typing import Any

from bkbtorch import schedules
from bkbtorch._campaigns.campaign import Campaign
from bkbtorch._cli import reports
from bkbtorch._cli.campaign_options import COLUMN_OPTIONS


def init(arguments: Namespace) -> None:
    campaign = Campaign.create(arguments.file, arguments.candidates, **_settings(arguments))
    print(reports.created(arguments.file, campaign.status(top=0)))


def ask(arguments: Namespace) -> None:
    campaign = Campaign(arguments.file, device=arguments.device)
    runs = campaign.ask(arguments.output, size=arguments.size)
    print(reports.asked(arguments.file, arguments.output, len(runs), campaign.status(top=0)))


def tell(arguments: Namespace) -> None:
    campaign = Campaign(arguments.file)
    receipt = campaign.tell(
        arguments.results, close=arguments.close, correct=arguments.correct, **_form(arguments)
    )
    print(reports.told(arguments.file, receipt, campaign.status(top=0)))


def status(arguments: Namespace) -> None:
    report = Campaign(arguments.file, device=arguments.device).status(top=arguments.top)
    print(
        json.dumps(report, indent=2) if arguments.json else reports.status(arguments.file, report)
    )


def export(arguments: Namespace) -> None:
    runs = Campaign(arguments.file).export(arguments.output)
    print(f"Wrote {reports.count(len(runs), 'run')} to {arguments.output}.")


def replay(arguments: Namespace) -> None:
    report = Campaign.replay(arguments.file, device=arguments.device, **_settings(arguments))
    print(json.dumps(report, indent=2) if arguments.json else reports.replayed(report))


def _settings(arguments: Namespace) -> dict[str, Any]:
    return {
        "target": arguments.target,
        "batch_sizes": _batch_sizes(arguments),
        "maximize": not arguments.minimize,
        "repeats": arguments.repeats,
        "seed": arguments.seed,
        **{option: getattr(arguments, option) for option in COLUMN_OPTIONS},
        **_form(arguments),
    }


def _form(arguments: Namespace) -> dict[str, Any]:
    return {option: getattr(arguments, option) for option in ("sheet", "encoding", "decimal")}


def _batch_sizes(arguments: Namespace) -> tuple[int, ...]:
    if arguments.batches:
        if arguments.rounds is not None:
            raise ValueError("--rounds goes with --budget. Leave it out, as --batches has them.")
        return tuple(arguments.batches)
    if arguments.rounds is None:
        return schedules.growing(arguments.budget)
    return schedules.equal(arguments.budget, arguments.rounds)
