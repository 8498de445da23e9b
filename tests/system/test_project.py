from django.core.management import call_command


def test_migrations_match_the_models(db, capsys):
    call_command("makemigrations", "--check", "--dry-run")
    assert "No changes" in capsys.readouterr().out


def test_schema_describes_the_api_without_warnings(db, capsys):
    call_command("spectacular", "--fail-on-warn", "--validate")
    assert "/api/v1/assignments/{id}/readings/" in capsys.readouterr().out


def test_health_is_refused_without_workers(db, client):
    response = client.get("/healthz")
    assert response.status_code == 503
    assert response.json() == {
        "database": True,
        "broker": True,
        "scheduler": False,
        "worker_cpu": False,
        "worker_gpu": False,
    }
