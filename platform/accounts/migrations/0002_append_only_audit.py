from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("accounts", "0001_initial")]

    operations = [
        migrations.RunSQL(
            """
            CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
            BEGIN
                RAISE integrity_constraint_violation USING MESSAGE = TG_TABLE_NAME || ' is append-only';
            END $$;
            CREATE TRIGGER append_only BEFORE UPDATE OR DELETE ON accounts_auditentry
                FOR EACH ROW EXECUTE FUNCTION refuse_change();
            """,
            "DROP FUNCTION refuse_change CASCADE",
        )
    ]
