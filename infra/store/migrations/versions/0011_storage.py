"""Keep PostgreSQL from trying to compress arrays of floats, which costs much and saves little."""

from alembic import op

revision = "0011"
down_revision = "0010"

LARGEST_ROW_BYTES = 8160


def upgrade() -> None:
    if op.get_bind().dialect.name != "postgresql":
        return
    for table, column in (
        ("learned_states", "learned"),
        ("refits", "learned"),
        ("forecasts", "outlook"),
        ("forecasts", "workings"),
    ):
        op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET STORAGE EXTERNAL")
    # These rows are soon replaced, so they stay whole in their page wherever they fit.
    for table in ("asset_states", "outbox"):
        op.execute(f"ALTER TABLE {table} SET (toast_tuple_target = {LARGEST_ROW_BYTES})")
