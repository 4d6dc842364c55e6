"""Offsets for each shard of the fleet, and the lessons that wait for the daily stage."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("offsets", sa.Column("by_slot", sa.LargeBinary))
    # This also stops a stream of an earlier release, which would not heed `by_slot`.
    with op.batch_alter_table("offsets") as offsets:
        offsets.drop_column("owner")
    op.create_table(
        "lessons",
        sa.Column("asset_id", sa.Text, primary_key=True),
        sa.Column("version", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("first", sa.BigInteger, nullable=False),
        sa.Column("closed_kwh", sa.LargeBinary),
        sa.Column("revisions", sa.LargeBinary),
        sa.Column("relearn_at", sa.LargeBinary),
    )
    # These assets had stopped at 10:00, and were still owed that day's step.
    op.execute(
        'INSERT INTO lessons (asset_id, version, "first")'
        " SELECT asset_id, version, closed_until - 1 FROM asset_states"
        " WHERE is_behind AND live IS NOT NULL"
    )
