"""`python -m simopt.spec` prints the JSON Schema that is shipped as schema.json."""

import json

from simopt.spec.schema import json_schema

if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=2))
