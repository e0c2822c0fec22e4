"""A bad setting is explained, and a first start needs none."""

import json
import os
import re
import runpy
import socket
from pathlib import Path

import httpx
import pytest
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command

import optsite.settings
from optsite.cli import startup
from optsite.cli.serve import adopt_address
from optsite.cli.terminal import CommandError
from optsite.settings.environment import KNOWN_NAMES
from tests.support.site import installation

ROOT = Path(__file__).parents[3]


@pytest.fixture
def settings_with(monkeypatch, tmp_path):
    def load(**variables):
        for name in [name for name in os.environ if name.startswith("OPTSITE_")]:
            monkeypatch.delenv(name)
        for name, value in {"DATA_DIR": str(tmp_path), **variables}.items():
            monkeypatch.setenv(f"OPTSITE_{name}", value)
        return runpy.run_path(optsite.settings.__file__)

    return load


def test_the_defaults_are_safe_and_the_key_is_made_once(settings_with, tmp_path):
    first = settings_with()
    assert (first["DEBUG"], first["SIGN_UP_OPEN"], first["RETENTION_DAYS"]) == (False, False, 0)
    assert len(first["SECRET_KEY"]) >= 50
    assert settings_with()["SECRET_KEY"] == first["SECRET_KEY"]
    assert settings_with(DATA_DIR=str(tmp_path / "other"))["SECRET_KEY"] != first["SECRET_KEY"]
    assert (tmp_path / "secret_key").stat().st_mode & 0o077 == 0


def test_an_https_address_secures_cookies_and_a_mail_address_is_decoded(settings_with):
    found = settings_with(
        SITE_URL="https://plan.example.org:8443/",
        EMAIL_URL="smtp+tls://a%40b:p%2Fw@mail.example.org",
    )
    assert found["SESSION_COOKIE_SECURE"]
    assert found["ALLOWED_HOSTS"][-1] == "plan.example.org"
    mail = [found[f"EMAIL_{name}"] for name in ("HOST_USER", "HOST_PASSWORD", "PORT", "USE_TLS")]
    assert mail == ["a@b", "p/w", 587, True]


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("TIME_LIMIT", "1h", "with no unit"),
        ("MEMORY_LIMIT_MB", "nan", "must be a number"),
        ("SIGN_UP", "maybe", "must be one of"),
        ("DATABASE_URL", "mysql://root:hunter2@host/db", "must start with postgresql://"),
        ("DATABASE_URL", "postgresql://ada:hunter2/x@host/db", "in a password"),
        ("DATABASE_URL", "postgresql://host", "database's name"),
        ("BROKER_URL", "localhost:6379", "must start with redis://"),
        ("STORAGE_URL", "s3://", "must name a bucket"),
        ("SITE_URL", "https://example.org/optsite", "no path"),
        ("SECRET_KEY", "hunter2", "at least 32"),
        ("TIME_ZONE", "Paris", "Europe/Paris"),
        ("DATA_DIR", f"{__file__}/data", "cannot be made"),
    ],
)
def test_a_bad_value_is_explained_without_its_password(settings_with, name, value, words):
    with pytest.raises(ImproperlyConfigured, match=f"OPTSITE_{name} .*{words}") as refusal:
        settings_with(**{name: value})
    assert "hunter2" not in str(refusal.value)


def test_a_misspelt_variable_and_mail_without_an_address_are_noticed(settings, monkeypatch, capsys):
    monkeypatch.setenv("OPTSITE_DATABSE_URL", "x")
    settings.EMAIL_ENABLED = True
    with pytest.raises(CommandError, match="needs OPTSITE_SITE_URL"):
        startup.check_site()
    assert "did you mean OPTSITE_DATABASE_URL?" in capsys.readouterr().err


def test_the_manual_lists_every_variable_and_deploy_uses_no_other():
    def named(*paths):
        return set(re.findall(r"OPTSITE_[A-Z0-9_]+", "".join(path.read_text() for path in paths)))

    assert named(ROOT / "docs" / "operating.md") == KNOWN_NAMES
    assert named(*filter(Path.is_file, (ROOT / "deploy").rglob("*"))) <= KNOWN_NAMES


@pytest.mark.django_db
def test_the_migrations_match_the_models():
    call_command("makemigrations", check=True, dry_run=True)


@pytest.mark.parametrize(
    ("name", "url"),
    [("DATABASE", "postgresql://ada:hunter2@{}/db"), ("BROKER", "redis://:hunter2@{}/0")],
)
def test_a_server_that_does_not_answer_is_named(tmp_path, name, url):
    with socket.socket() as silent, installation(tmp_path) as site:
        silent.bind(("127.0.0.1", 0))
        address = url.format(f"127.0.0.1:{silent.getsockname()[1]}")
        done = site.run("check", **{f"OPTSITE_{name}_URL": address})
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert f"OPTSITE_{name}_URL" in done.stderr
    assert "hunter2" not in done.stderr


def test_a_first_start_behind_a_proxy_while_a_token_is_made(tmp_path):
    variables = {
        "OPTSITE_LOG_FORMAT": "json",
        "OPTSITE_LOG_LEVEL": "debug",
        "OPTSITE_ALLOWED_HOSTS": "plan.example.org",
        "OPTSITE_TRUSTED_PROXY": "127.0.0.1",
    }
    with installation(tmp_path, variables=variables) as site:
        token = site.start("token", "ada", "--create-user")
        site.serve("--workers", 0)
        assert token.wait(60) == 0
        ada = site.api("ada", token.log.read_text().strip())
        job = f"jobs/{ada.submit()}/"

        proxied = {"Host": "plan.example.org", "X-Forwarded-Proto": "https"}
        assert ada.get(job, headers=proxied).json()["page_url"].startswith("https://plan.example")
        assert ada.get(job, headers={"Host": "other.example.org"}).status_code == 400

        with httpx.Client(base_url=site.origin, trust_env=False) as browser:
            link = site.sign_in_link
            browser.get(link)
            assert browser.get("/admin/").status_code == 200
            assert browser.get("/static/admin/css/base.css").status_code == 200
        lines = site.server.log.read_text().splitlines()
        entries = [json.loads(line) for line in lines if line.startswith("{")]
        assert {"message": "job queued", "user": "ada"}.items() <= entries[0].items()
        assert link.split("/")[-2] not in json.dumps(entries)

        taken = site.run("serve", "--port", httpx.URL(site.origin).port)
        assert (taken.returncode, "--port" in taken.stderr) == (1, True)


@pytest.mark.parametrize(
    ("listening", "url", "host"),
    [("0.0.0.0", "http://localhost:80", "*"), ("::1", "http://[::1]:80", "[::1]")],
)
def test_the_site_goes_by_the_address_that_it_listens_on(settings, listening, url, host):
    settings.ALLOWED_HOSTS, settings.SITE_URL = [], ""
    adopt_address(listening, 80)
    assert (url, [host]) == (settings.SITE_URL, settings.ALLOWED_HOSTS)
