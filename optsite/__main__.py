import sys

from optsite.cli import main

sys.exit(main())
