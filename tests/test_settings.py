from pathlib import Path

import pytest

from library_gql.errors import StartupError
from library_gql.settings import Settings, load_settings


@pytest.fixture(autouse=True)
def folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("LOAN_DAYS", "0"),
        ("MAX_LOANS", "many"),
        ("TIMEZONE", "Mars/Olympus"),
        ("CLOSED_DAYS", "someday"),
        ("CLOSED_DAYS", "mon,tue,wed,thu,fri,sat,sun"),
        ("DATABASE_URL", "mysql://user:secret@db/library"),
        ("CORS_ORIGINS", "https://app.example.org/path"),
        ("PUBLIC_CATALOG", "perhaps"),
    ],
)
def test_a_bad_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(f"LIBRARY_{name}", value)
    with pytest.raises(StartupError, match=f"^LIBRARY_{name}: ") as raised:
        load_settings()
    assert "secret" not in str(raised.value)


def test_the_environment_overrides_the_env_file(monkeypatch, folder):
    (folder / ".env").write_text("LIBRARY_LOAN_DAYS=21\nLIBRARY_MAX_LOANS=5\n")
    monkeypatch.setenv("LIBRARY_MAX_LOANS", "3")
    settings = load_settings()
    assert (settings.loan_days, settings.max_loans) == (21, 3)


def test_the_manual_lists_every_setting():
    manual = (Path(__file__).parents[1] / "docs" / "settings.md").read_text()
    assert [
        name for name in Settings.model_fields if f"`LIBRARY_{name.upper()}`" not in manual
    ] == []
