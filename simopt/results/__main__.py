"""Write a run folder's result files. A live run starts this, so that no worker waits for them."""

import sys
from pathlib import Path

from simopt.errors import RunError, SpecError
from simopt.results import write_results

if __name__ == "__main__":
    try:
        write_results(Path(sys.argv[1]))
    except (RunError, SpecError) as error:
        sys.exit(str(error))
