"""`python -m fishsweep` is the `fishsweep` command."""

import sys

from fishsweep.cli import main

sys.exit(main())
