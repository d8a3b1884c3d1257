import sys

from prvem.cli import main

sys.exit(main())
