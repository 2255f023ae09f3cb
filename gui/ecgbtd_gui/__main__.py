"""`python -m ecgbtd_gui`."""

import sys

from . import main

if __name__ == "__main__":
    sys.exit(main())
