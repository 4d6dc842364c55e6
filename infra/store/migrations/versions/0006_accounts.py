"""Each day's terms, what its plan rests on, and accounts that keep what is unknown apart."""

import json
from datetime import date

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_TERMS = "INSERT INTO terms (day, asset_id, flat_price_per_mwh, contract, markup_per_mwh, probed)"


def upgrade() -> None:
    _create_tables()
    op.add_column("purchases", sa.Column("followed_kwh", sa.LargeBinary))
    op.add_column("purchases", sa.Column("spot_per_mwh", sa.LargeBinary))
    with op.batch_alter_table("settlements") as settlements:
        settlements.alter_column("imbalance_cost", existing_type=sa.Double, nullable=True)
        for name in ("revenue", "margin", "assumed_kwh"):
            settlements.add_column(sa.Column(name, sa.Double))
    op.add_column("bills", sa.Column("spot_amount", sa.Double))
    op.add_column("bills", sa.Column("contract", sa.Text, nullable=False, server_default="pool"))
    provisional = sa.Column("provisional", sa.Boolean, nullable=False, server_default=sa.false())
    op.add_column("bills", provisional)
    op.execute("UPDATE bills SET provisional = TRUE WHERE unmetered_periods > 0")
    _recover_terms(op.get_bind())


def _create_tables() -> None:
    op.create_table(
        "terms",
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("asset_id", sa.Text, primary_key=True),
        sa.Column("flat_price_per_mwh", sa.Double, nullable=False),
        sa.Column("contract", sa.Text, nullable=False),
        sa.Column("markup_per_mwh", sa.Double, nullable=False),
        sa.Column("probed", sa.Boolean, nullable=False),
    )
    op.create_table(
        "confirmations",
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("confirmed_at", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "expectations",
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("kwh", sa.LargeBinary, nullable=False),
    )


def _recover_terms(connection: sa.Connection) -> None:
    """A settled day keeps the terms of its bills. Any other that has prices takes its bid's."""
    bid_flat: dict[date, float | None] = {}
    bid_versions = {}
    for day, version, inputs in connection.execute(
        sa.text("SELECT day, version, inputs FROM bids WHERE market = 'day-ahead' ORDER BY version")
    ).all():
        bid_flat[day] = json.loads(inputs).get("signals", {}).get("flat_price_per_mwh")
        bid_versions[day] = version
    newest = connection.execute(sa.text("SELECT day, MAX(version) FROM bills GROUP BY day"))
    settled = {row[0]: row[1] for row in newest}
    of_version = "WHERE day = :day AND version = :version"
    for day, version in settled.items():
        key = {"day": day, "version": version}
        billed = connection.execute(
            sa.text(f"SELECT kwh, flat_amount FROM bills {of_version}"), key
        )
        flat = _billed_flat_price([(row[0], row[1]) for row in billed], bid_flat.get(day))
        if flat is not None:
            select = f"SELECT day, asset_id, :flat, 'pool', 0, FALSE FROM bills {of_version}"
            connection.execute(sa.text(f"{_TERMS} {select}"), key | {"flat": flat})
    for day in connection.scalars(sa.text("SELECT day FROM purchases")).all():
        if day not in settled and (flat := bid_flat.get(day)) is not None:
            probed = "role NOT IN ('steered', 'paused')"
            select = (
                f"SELECT day, asset_id, :flat, 'pool', 0, {probed} FROM bid_assets {of_version}"
            )
            values = {"day": day, "version": bid_versions[day], "flat": flat}
            connection.execute(sa.text(f"{_TERMS} {select}"), values)


def _billed_flat_price(bills: list[tuple[float, float]], bid_flat: float | None) -> float | None:
    """The bid's price, or else the roundest one, that gives these (kWh, amount) to the cent."""
    squares = sum(kwh * kwh for kwh, _ in bills)
    if not squares:
        return bid_flat
    net_kwh, cents = sum(kwh for kwh, _ in bills), round(100 * sum(paid for _, paid in bills))
    fitted = 1000 * sum(kwh * paid for kwh, paid in bills) / squares
    guesses = [fitted, 10 * cents / net_kwh] if net_kwh else [fitted]
    for flat in (bid_flat, *(round(guess, places) for places in range(7) for guess in guesses)):
        if flat is None or round(flat * net_kwh / 10) != cents:
            continue
        if all(abs(flat * kwh / 1000 - paid) <= 0.01 for kwh, paid in bills):
            return flat
    return fitted
