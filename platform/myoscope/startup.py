"""Bringing Django up against the site's servers, for any command that needs them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from emgcore.errors import InputError

_MIGRATION_LOCK = 0x6D796F73


@contextmanager
def open_site(*, migrate: bool = True) -> Iterator[None]:
    import django
    from django.db import OperationalError, connection, connections

    from myoscope.embedded import embedded_services

    with embedded_services():
        os.environ["DJANGO_SETTINGS_MODULE"] = "myoscope.settings"
        django.setup()
        import myoscope.celery  # noqa: F401  Makes it the app that tasks are sent through.

        try:
            connection.ensure_connection()
        except OperationalError as error:
            reason = str(error).splitlines()[0]
            raise InputError(f"Postgres cannot be reached ({reason}). Start it, or correct DATABASE_URL.") from None
        try:
            if migrate:
                _migrate()
            yield
        finally:
            connections.close_all()


def _migrate() -> None:
    from django.core.management import call_command
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])  # Two commands may start at once.
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
        cursor.execute("SELECT pg_advisory_unlock(%s)", [_MIGRATION_LOCK])
