"""`rtengine process`: one file through a chain of effects."""

import argparse
import logging
from pathlib import Path

from ..._textfile import user_path
from .chain_options import add_chain_options, describe_reports, treatment_from
from .signals import terminated_as_interrupt


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="an audio file")
    parser.add_argument("-o", "--output", metavar="OUT", required=True, help="its suffix chooses the format")
    add_chain_options(parser)
    parser.add_argument("--plot", metavar="FILE.png", help="draw waveform and spectrogram, before and after")


def run(arguments: argparse.Namespace) -> None:
    from ..._engine.offline.files import process_file
    from ..._media.plot import Comparison
    from ..batch.bars import Bars

    source, target = Path(arguments.input), user_path(arguments.output)
    comparison = Comparison(user_path(arguments.plot)) if arguments.plot else None
    treatment = treatment_from(arguments)
    with terminated_as_interrupt(), Bars() as bars:
        outcome = process_file(
            source, target, treatment, lambda share: bars.show(source, source.name, share), comparison
        )
    for warning in outcome.warnings:
        logging.getLogger("rtengine").warning("%s", warning)
    for line in describe_reports(outcome.reports):
        print(line)
    if comparison:
        comparison.save(f"{source.name}: {' → '.join(treatment.effects) or 'no effects'}")
