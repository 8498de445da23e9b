from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("labeling", "0001_initial"), ("accounts", "0002_append_only_audit")]

    # Deleting stays possible, because a patient may withdraw.
    operations = [
        migrations.RunSQL(
            f"CREATE TRIGGER append_only BEFORE UPDATE ON {table} FOR EACH ROW EXECUTE FUNCTION refuse_change()",
            f"DROP TRIGGER append_only ON {table}",
        )
        for table in ("labeling_reading", "labeling_musclelabel", "labeling_interval")
    ]
