"""The JSON Schema of the spec, as stored in `schemas/`."""

import json

from sampler.spec.model import Spec


def schema_text() -> str:
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    text = json.dumps(schema | Spec.model_json_schema(), indent=2) + "\n"
    return text.replace('"oneOf":', '"anyOf":')  # a keyword also passes for a bare path
