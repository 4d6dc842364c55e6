"""The tables that the flows write."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _key(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=False)


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def upgrade() -> None:
    _create_bids()
    _create_signals()
    _create_settlements()
    _create_oversight()


def _create_bids() -> None:
    op.create_table(
        "bids",
        _key("day", sa.Date),
        _key("version", sa.Integer),
        _required("made_at", sa.BigInteger),
        _required("state", sa.Text),
        _required("detail", sa.Text),
        _required("peak_mw", sa.Double),
        sa.Column("expected_cost", sa.Double),
        sa.Column("expected_saving", sa.Double),
        _required("orders", sa.Text),
        _required("inputs", sa.Text),
        _required("plan", sa.LargeBinary),
    )
    op.create_table(
        "bid_assets",
        _key("day", sa.Date),
        _key("version", sa.Integer),
        _key("asset_id", sa.Text),
        _required("role", sa.Text),
        _required("max_kw", sa.Double),
        _required("min_price_per_mwh", sa.Double),
        _required("max_price_per_mwh", sa.Double),
        sa.Column("metered_until", sa.BigInteger),
    )
    op.create_table(
        "envelopes",
        _key("day", sa.Date),
        _key("asset_id", sa.Text),
        _required("envelope", sa.LargeBinary),
    )


def _create_signals() -> None:
    op.create_table(
        "purchases",
        _key("day", sa.Date),
        _required("source", sa.Text),
        sa.Column("block", sa.Text),
        _required("kwh", sa.LargeBinary),
        _required("for_grid_kwh", sa.LargeBinary),
    )
    op.create_table(
        "signal_runs",
        _key("day", sa.Date),
        _key("revision", sa.Integer),
        _required("made_at", sa.BigInteger),
        _required("cause", sa.Text),
        _required("assets", sa.Integer),
    )


def _create_settlements() -> None:
    op.create_table(
        "settlements",
        _key("day", sa.Date),
        _key("version", sa.Integer),
        _required("made_at", sa.BigInteger),
        sa.Column("bought_kwh", sa.Double),
        _required("used_kwh", sa.Double),
        _required("cost", sa.Double),
        _required("imbalance_cost", sa.Double),
        sa.Column("imbalance_share", sa.Double),
        sa.Column("saving", sa.Double),
        _required("unmetered_share", sa.Double),
    )
    op.create_table(
        "bills",
        _key("day", sa.Date),
        _key("version", sa.Integer),
        _key("asset_id", sa.Text),
        _required("kwh", sa.Double),
        _required("amount", sa.Double),
        _required("flat_amount", sa.Double),
        _required("unmetered_periods", sa.Integer),
    )


def _create_oversight() -> None:
    op.create_table(
        "refit_turns", _key("asset_id", sa.Text), _required("refitted_at", sa.BigInteger)
    )
    op.create_table(
        "pauses",
        _key("asset_id", sa.Text),
        _required("since", sa.BigInteger),
        _required("reason", sa.Text),
    )
    op.create_table(
        "alerts",
        _key("kind", sa.Text),
        _key("day", sa.Date),
        _required("raised_at", sa.BigInteger),
        _required("message", sa.Text),
    )
