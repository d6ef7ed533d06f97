import sys

from rainspread_dashboard.cli import main

if __name__ == "__main__":
    sys.exit(main())
