"""Keep each version of the weather, and pin the clock that a store's delivery days follow."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "weather_revisions",
        sa.Column("variable", sa.Text, primary_key=True),
        sa.Column("time", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("known_at", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("value", sa.Double, nullable=False),
    )
    op.execute(
        "INSERT INTO identity (setting, value)"
        " SELECT 'day_timezone', value FROM identity WHERE setting = 'timezone'"
    )
