"""Keep the fleet's daily tallies, and which controllers heard their corrections."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "tallies",
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("tally", sa.LargeBinary, nullable=False),
    )
    evidence = "days", "cross", "square", "variance"
    op.create_table(
        "hearings",
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("asset_id", sa.Text, primary_key=True),
        sa.Column("first_per_mwh", sa.LargeBinary, nullable=False),
        *(sa.Column(name, sa.Double, nullable=False) for name in evidence),
    )
