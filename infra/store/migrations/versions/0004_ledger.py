"""Contracts, trades with an id, and orders for each market."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_BID_COLUMNS = (
    "day, version, made_at, state, detail, peak_mw, expected_cost, expected_saving, orders,"
    " inputs, plan"
)


def upgrade() -> None:
    op.add_column("assets", sa.Column("contract", sa.Text, nullable=False, server_default="pool"))
    markup = sa.Column("markup_per_mwh", sa.Double, nullable=False, server_default="0")
    op.add_column("assets", markup)
    op.create_table(
        "trade_entries",
        sa.Column("trade_id", sa.Text, primary_key=True),
        sa.Column("market", sa.Text, primary_key=True),
        sa.Column("start", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("until", sa.BigInteger, nullable=False),
        sa.Column("kwh", sa.Double, nullable=False),
        sa.Column("block", sa.Text),
        sa.Column("price_per_mwh", sa.Double),
    )
    op.create_index("trade_entries_by_start", "trade_entries", ["start"])
    _key_bids_by_market()


def _key_bids_by_market() -> None:
    """SQLite cannot change a primary key, so the rows move to a new table."""
    op.rename_table("bids", "day_ahead_bids")
    op.create_table(
        "bids",
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("made_at", sa.BigInteger, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("detail", sa.Text, nullable=False),
        sa.Column("peak_mw", sa.Double, nullable=False),
        sa.Column("expected_cost", sa.Double),
        sa.Column("expected_saving", sa.Double),
        sa.Column("orders", sa.Text, nullable=False),
        sa.Column("inputs", sa.Text, nullable=False),
        sa.Column("plan", sa.LargeBinary, nullable=False),
        sa.Column("market", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("day", "version", "market", name="bids_by_market"),
    )
    op.execute(
        f"INSERT INTO bids ({_BID_COLUMNS}, market)"
        f" SELECT {_BID_COLUMNS}, 'day-ahead' FROM day_ahead_bids"
    )
    op.drop_table("day_ahead_bids")
