"""The assets or the zone that a file's rows are sent for."""

import re
from collections import defaultdict

import numpy as np

from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import phrase
from flexcast.infra.files.cells.names import clean_name
from flexcast.infra.files.layout.value_column import FED_IN, flow_of, is_part
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.table import flag, listing
from flexcast.infra.records import Kind, Names
from flexcast.infra.zones import known_zone
from flexcast.models.errors import InvalidInputError

IDS_JUDGED = 1000
"""A choice: a file of more assets is a fleet's, and its first ids show how they are named."""
_ROUNDED_ID = re.compile(r"\d[.,]\d+[Ee]\+\d\d")


def final_keys(names: Names, kind: Kind, options: ReadOptions, remarks: Remarks) -> Names:
    """Zones take the project's spelling, and a file's one meter takes the id of --asset."""
    if kind in (Kind.PRICES, Kind.IMBALANCE):
        names = np.array([options.zone or known_zone(name) or name for name in names], dtype=object)
        if len(zones := sorted(set(names))) > 1:
            raise InvalidInputError(
                f"it holds prices for several zones, {listing(zones)}; keep one"
            )
    elif options.asset is not None:
        if len(names) > 1:
            raise InvalidInputError(f"--asset names one asset, but it holds {listing(list(names))}")
        names = np.array([clean_name(options.asset)], dtype=object)
    if any(map(_ROUNDED_ID.fullmatch, names)):
        remarks.note("Some ids look like long numbers that a spreadsheet has rounded.")
    return names


def check_ids_are_assets(ids: Names, column: str, options: ReadOptions) -> None:
    """Refuse ids that name what a sensor measures, since each would become a consumer."""
    said = {name: phrase(name) for name in ids[:IDS_JUDGED]}
    families = defaultdict(list)
    for name, words in said.items():
        if flow_of(words) or (is_part(words) and words.has(Meaning.ENERGY, Meaning.POWER)):
            families[words.unknown].append(name)
    apart = flag("--column", f"asset_id={column}")
    for names in families.values():
        flows = {flow_of(said[name]) for name in names}
        if len(names) > 1 and (len(flows) > 1 or all(is_part(said[name]) for name in names)):
            raise InvalidInputError(
                f"the ids {listing(names)} look like the channels of one meter; net them with "
                f"{flag('--column', f'channel={column}')} and --asset ID"
            )
    for name, words in said.items():
        is_sensor = not words.unknown or "." in name or words.has(Meaning.ENERGY, Meaning.POWER)
        if is_sensor and flow_of(words) in FED_IN and not options.positive:
            only = f" {flag('--where', f'{column}={name}')}" if len(ids) > 1 else ""
            raise InvalidInputError(
                f"the id {listing([name])} names energy fed in; if it is, send it with "
                f"--positive production{only}"
            )
        if is_sensor and words.has(Meaning.GAS, Meaning.TEMPERATURE, Meaning.NOT_ENERGY):
            others = f"choose other rows with {flag('--where', f'{column}=ID')}"
            raise InvalidInputError(
                f"the id {listing([name])} names no electricity; {others}, or, if it is an "
                f"asset's name all the same, say so with {apart}"
            )
