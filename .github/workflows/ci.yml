name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        node: [20, 24]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      # The tests of the watch limit run in a user namespace, which Ubuntu forbids by default.
      - run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: sh .ci/run

  # One tarball with the launchers of all systems, which the next job installs.
  pack:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    defaults:
      run:
        shell: bash -el {0}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - uses: mamba-org/setup-micromamba@v2
        with:
          environment-name: zig
          create-args: --override-channels -c conda-forge zig=0.15.2
      - run: npm ci --ignore-scripts
      - run: npm run test:launchers
      - run: npm pack
      - uses: actions/upload-artifact@v4
        with:
          name: tarball
          path: tgit-*.tgz

  # The rest of the suite needs Linux: /proc, strace, names that are not UTF-8.
  platform:
    needs: pack
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    defaults:
      run:
        shell: bash
    env:
      CC: ${{ matrix.os == 'windows-latest' && 'gcc' || 'cc' }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - run: npm ci --ignore-scripts
      - run: npm run build && npx vitest run test/daemon/backend
      - uses: actions/download-artifact@v4
        with:
          name: tarball
      - name: Install the tarball, with no compiler
        run: CC=none npm install --global ./tgit-*.tgz
      - name: The self-test passes, through the packed launcher
        run: |
          tgit doctor --self-test | tee "$RUNNER_TEMP/report"
          grep "native launcher" "$RUNNER_TEMP/report"
      - name: The installed command and its hook agree with Git
        run: |
          git clone --quiet . "$RUNNER_TEMP/a repository"
          cd "$RUNNER_TEMP/a repository"
          tgit enable
          echo edit >>README.md
          echo new >docs/new
          git -c core.fsmonitor=false -c core.untrackedCache=false --no-optional-locks status --porcelain >../expected
          TGIT_TRACE=1 tgit status --porcelain 2>../trace | diff ../expected -
          grep "answered by the daemon" ../trace
          git status --porcelain | diff ../expected -
      - name: The command runs from cmd
        if: runner.os == 'Windows'
        shell: cmd
        run: tgit -C "%RUNNER_TEMP%\a repository" fsmonitor--daemon status
      - name: The command runs from PowerShell
        if: runner.os == 'Windows'
        shell: pwsh
        run: tgit -C "$env:RUNNER_TEMP\a repository" fsmonitor--daemon status
      - run: tgit -C "$RUNNER_TEMP/a repository" disable
