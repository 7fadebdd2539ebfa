"""Print what roc-validator's REQUIRED checks find in each crate named, as JSON, with no network.

It runs in an environment of its own: see crate_validator.txt.
"""

import json
import sys
from importlib.resources import files

import requests
from rocrate_validator import services
from rocrate_validator.models import Severity, ValidationSettings

CONTEXT = files("rocrate").joinpath("data/ro-crate.jsonld").read_bytes()
refused = []


def answer(session, request, **options):
    """Stand in for the web, which here holds one document."""
    response = requests.Response()
    response.url, response.request, response.status_code = request.url, request, 404
    if request.url == json.loads(CONTEXT)["@id"]:
        response.status_code, response._content = 200, CONTEXT
        response.headers["Content-Type"] = "application/ld+json"
    else:
        refused.append(request.url)
    return response


def forbid_network(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        refused.append(repr(arguments))
        raise OSError("The validator must not use the network.")


def validate(crate):
    settings = ValidationSettings(
        rocrate_uri=crate,
        profile_identifier="workflow-run-crate-0.5",
        requirement_severity=Severity.REQUIRED,
        no_cache=True,
    )
    result = services.validate(settings)
    return {
        "passed": result.passed(),
        "issues": sorted({issue.message for issue in result.get_issues()}),
        "profiles": sorted({c.requirement.profile.identifier for c in result.executed_checks}),
        "checks": len(result.executed_checks),
        "skipped": sorted(check.identifier for check in result.skipped_checks),
        "refused": refused,
    }


if __name__ == "__main__":
    sys.addaudithook(forbid_network)
    requests.Session.send = answer
    print(json.dumps([validate(crate) for crate in sys.argv[1:]]))
