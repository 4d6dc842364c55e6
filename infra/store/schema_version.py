"""The schema's version, and the settings that stored data depends on."""

from pathlib import Path
from uuid import uuid4

import sqlalchemy as sa

from flexcast.infra.settings.toml import Settings
from flexcast.infra.store.statements import insert_new, metadata
from flexcast.models.errors import InvalidInputError

MIGRATIONS = Path(__file__).with_name("migrations")
FIXED_SETTINGS = ("zone", "timezone", "day_timezone", "period", "currency")
_UPGRADE_LOCK = 0x666C6578
"""Any number would do. This one spells "flex"."""
_STORE_ID = "store_id"

identity = sa.Table(
    "identity",
    metadata,
    sa.Column("setting", sa.Text, primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
)


def versions() -> list[str]:
    """Each migration's file is named for its version, so this needs no Alembic, which is slow."""
    return sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def is_current(connection: sa.Connection) -> bool:
    if not sa.inspect(connection).has_table("alembic_version"):
        return False
    stored = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    if stored is not None and stored not in versions():
        raise InvalidInputError(
            f"the store has schema version {stored}, from a newer flexcast: upgrade this one"
        )
    return stored == versions()[-1]


def upgrade(connection: sa.Connection, settings: Settings) -> None:
    """Run the migrations that are due, all in the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_UPGRADE_LOCK)))
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
    if connection.execute(sa.select(identity)).first() is None:
        rows = [{"setting": name, "value": str(getattr(settings, name))} for name in FIXED_SETTINGS]
        connection.execute(identity.insert(), rows)
    insert_new(connection, identity, [{"setting": _STORE_ID, "value": uuid4().hex}])


def store_id(connection: sa.Connection) -> str:
    """A random name, by which two machines can tell that they have opened the same store."""
    query = sa.select(identity.c.value).where(identity.c.setting == _STORE_ID)
    return connection.execute(query).scalar_one()


def check_identity(connection: sa.Connection, settings: Settings) -> None:
    """Refuse settings under which the stored arrays would mean something else."""
    for name, stored in connection.execute(
        sa.select(identity).where(identity.c.setting != _STORE_ID)
    ):
        if str(getattr(settings, name)) != stored:
            raise InvalidInputError(
                f"the store was made with {name} = {stored}, but the settings say"
                f" {getattr(settings, name)}: change it back, or start a new project"
            )
