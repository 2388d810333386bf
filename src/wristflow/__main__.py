"""`python -m wristflow`."""

from wristflow.cli import main

main()
