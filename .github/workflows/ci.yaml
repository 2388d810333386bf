# Runs .ci/run, which holds every check, in the Debian machine that it expects.
#
# Some tests need real recordings and other tools' outputs, which may not be kept in the repository. To run
# them, set the secret WRISTFLOW_SHARED_URL to the address of a .tar.gz of the contents of ../shared.
# Without it, as in a pull request from a fork, the job warns and lists those tests at its end. These are then
# not checked: real devices' files; agreement with accelerometer, actinet, stepcount and GGIR; UK Biobank's
# list of fields; and the accuracy of the bundled models.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    container:
      image: python:3.11-bookworm
      options: --init # so that the processes of finished SLURM jobs are reaped
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false

      - name: Trust the checkout, which belongs to the runner's user
        run: git config --global --add safe.directory '*'

      - name: Fetch the real recordings
        shell: bash
        env:
          URL: ${{ secrets.WRISTFLOW_SHARED_URL }}
        run: |
          if [ -n "$URL" ]; then
            mkdir -p ../shared
            curl --fail --silent --show-error --location "$URL" | tar --extract --gzip --directory ../shared
          else
            echo "::warning::WRISTFLOW_SHARED_URL is not set, so nothing is checked against real recordings."
            echo "WRISTFLOW_MAY_LACK=shared" >>"$GITHUB_ENV"
          fi

      - name: Run every check
        run: .ci/run
