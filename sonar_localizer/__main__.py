"""`python -m sonar_localizer` is the `sonar-localizer` command."""

import sys

from .cli import main

if __name__ == '__main__':
    sys.exit(main())
