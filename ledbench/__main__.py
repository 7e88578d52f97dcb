import sys

from ledbench.main import main

sys.exit(main())
