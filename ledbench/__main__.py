import sys

from ledbench.cli.main import main

sys.exit(main())
