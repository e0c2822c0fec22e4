"""The API against its own OpenAPI document. No worker or scheduler runs, so nothing is sent out."""

from itertools import product

import pytest
import schemathesis
from django.core.handlers.wsgi import WSGIHandler
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from optsite.accounts.services import token_create
from optsite.api import jobs, schema
from optsite.jobs.services import job_submit
from optsite.kinds import all_kinds
from optsite.studies.models import Study
from optsite.studies.services import study_save

# Not among them: that every request which fits the schema succeeds. Random bytes are no model.
ANSWER_CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
REFUSAL_CHECKS = [checks.negative_data_rejection]


@pytest.fixture
def api_schema(toy, transactional_db, settings, monkeypatch):
    settings.ALLOWED_HOSTS = ["localhost"]
    monkeypatch.setattr(jobs, "LONGEST_WAIT", 0.01)
    schema._document.cache_clear()
    # Each request gets a real token, so the fuzzer must not count on having left it out.
    config = schemathesis.Config.from_dict({"generation": {"with-security-parameters": False}})
    yield schemathesis.openapi.from_wsgi("/api/v1/schema/", WSGIHandler(), config=config)
    schema._document.cache_clear()


@pytest.fixture
def known(user, toy, run_jobs):
    """Values that name something real, so that a request gets past the 404."""
    solved, failed = (job_submit(user, "toy", [toy], {"fault": f}) for f in ("none", "numerics"))
    run_jobs()
    study = study_save(
        Study(owner=user, name="s", kind="toy", schedule="0 6 * * *", timezone="UTC"), [toy]
    )
    ids = {
        "job_id": [str(solved.pk), str(failed.pk)],
        "study_id": [str(study.pk)],
        "name": ["log.txt", "result.json"],
    }
    return ids, {"Authorization": f"Bearer {token_create(user)[1]}"}


def fuzz(operation, mode, ids, headers):
    @given(operation.as_strategy(generation_mode=mode))
    @settings(max_examples=12, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    def send(case):
        case.call_and_validate(headers=headers, checks=ANSWER_CHECKS + REFUSAL_CHECKS)
        # The known job and study must outlive this operation. Other tests cover deletion.
        if case.path_parameters and case.method.upper() != "DELETE":
            for values in product(*(ids[name] for name in case.path_parameters)):
                case.path_parameters = dict(zip(case.path_parameters, values, strict=True))
                case.call_and_validate(headers=headers, checks=ANSWER_CHECKS)

    send()


def test_no_request_gets_a_500_or_an_answer_that_the_schema_lacks(api_schema, known):
    operations = [found.ok() for found in api_schema.get_all_operations()]
    assert len(operations) >= 20
    for operation in operations:
        fuzz(operation, GenerationMode.POSITIVE, *known)
        if operation.body or operation.query:
            fuzz(operation, GenerationMode.NEGATIVE, *known)


def test_the_document_is_valid_and_has_every_kinds_parameters(client, capsys):
    from drf_spectacular.validation import validate_schema

    schema._document.cache_clear()
    document = client.get("/api/v1/schema/").json()
    validate_schema(document)
    assert capsys.readouterr().err == ""
    for kind in all_kinds():
        stated = document["components"]["schemas"][f"{kind.name.title()}Parameters"]
        assert list(stated["properties"]) == list(kind.parameters.model_fields)
