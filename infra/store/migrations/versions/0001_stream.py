"""The tables that the stream writes."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _key(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=False)


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def upgrade() -> None:
    _create_inputs()
    _create_states()
    _create_deliveries()


def _create_inputs() -> None:
    op.create_table("identity", _key("setting", sa.Text), _required("value", sa.Text))
    op.create_table(
        "assets",
        _key("asset_id", sa.Text),
        _required("max_kw", sa.Double),
        sa.Column("group", sa.Text),
        sa.Column("active_from", sa.BigInteger),
        sa.Column("active_until", sa.BigInteger),
        sa.Column("min_price_per_mwh", sa.Double),
        sa.Column("max_price_per_mwh", sa.Double),
    )
    op.create_table(
        "series",
        _key("kind", sa.Text),
        _key("key", sa.Text),
        _key("day", sa.Integer),
        _required("cells", sa.LargeBinary),
        sa.Column("revisions", sa.LargeBinary),
    )
    op.create_table(
        "trades",
        _key("start", sa.BigInteger),
        _required("kwh", sa.Double),
        sa.Column("block", sa.Text),
        sa.Column("price_per_mwh", sa.Double),
    )
    op.create_table(
        "meter_days",
        _key("asset_id", sa.Text),
        _key("day", sa.Integer),
        _required("kwh", sa.LargeBinary),
        _required("quality", sa.LargeBinary),
        sa.Column("state_of_charge", sa.LargeBinary),
        sa.Column("pieces", sa.LargeBinary),
        sa.Column("register_points", sa.LargeBinary),
    )


def _create_states() -> None:
    op.create_table(
        "asset_states",
        _key("asset_id", sa.Text),
        _required("version", sa.BigInteger),
        sa.Column("closed_until", sa.BigInteger),
        _required("meter", sa.LargeBinary),
        sa.Column("live", sa.LargeBinary),
        _required("is_behind", sa.Boolean),
    )
    op.create_index("asset_states_behind", "asset_states", ["is_behind"])
    op.create_table(
        "learned_states", _key("asset_id", sa.Text), _required("learned", sa.LargeBinary)
    )
    op.create_table(
        "refits",
        _key("asset_id", sa.Text),
        _required("token", sa.Text),
        _required("live", sa.LargeBinary),
        _required("learned", sa.LargeBinary),
    )
    op.create_table(
        "forecasts",
        _key("day", sa.Date),
        _key("asset_id", sa.Text),
        _required("metered_until", sa.BigInteger),
        _required("used_weather", sa.Boolean),
        _required("parameters", sa.Text),
        _required("outlook", sa.LargeBinary),
    )
    op.create_index("forecasts_by_asset", "forecasts", ["asset_id", "day"])


def _create_deliveries() -> None:
    op.create_table(
        "offsets",
        _key("topic", sa.Text),
        _key("partition", sa.Integer),
        _required("next_offset", sa.BigInteger),
        _required("owner", sa.Text),
    )
    op.create_table(
        "dead_letters",
        _key("topic", sa.Text),
        _key("partition", sa.Integer),
        _key("offset", sa.BigInteger),
        _required("received", sa.BigInteger),
        _required("cause", sa.Text),
        _required("reason", sa.Text),
        sa.Column("key", sa.LargeBinary),
        sa.Column("payload", sa.LargeBinary),
        _required("resolved", sa.Boolean),
    )
    op.create_table(
        "outbox",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        _required("topic", sa.Text),
        _required("key", sa.Text),
        _required("by_period", sa.Boolean),
        _required("value", sa.LargeBinary),
    )
    op.create_index("outbox_by_topic", "outbox", ["topic", "id"])
