name: Release

# The first run opens a pull request with the new versions. A run after its merge publishes them.
on: workflow_dispatch

permissions:
  contents: read

concurrency: release

jobs:
  kernels:
    strategy:
      matrix:
        # The oldest Linux on offer, since the addon needs a C library at least as new as its builder's.
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-15, macos-15-intel]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: npm run setup
      - run: ls packages/kernels/dist/native/*.node
      - run: npx vitest run packages/kernels packages/cpu-backends packages/neural/test/kernels.test.ts
      - uses: actions/upload-artifact@v4
        with:
          name: kernels-${{ matrix.os }}
          path: packages/kernels/dist/native/*.node
          if-no-files-found: error

  release:
    needs: kernels
    runs-on: ubuntu-latest
    permissions:
      contents: write
      pull-requests: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: npm run setup
      - uses: actions/download-artifact@v4
        with:
          pattern: kernels-*
          merge-multiple: true
          path: packages/kernels/dist/native
      - run: npx tsx scripts/embed.ts
        working-directory: packages/kernels
      - uses: changesets/action@v1
        with:
          version: npx pnpm run version-packages
          publish: npx pnpm exec changeset publish
        env:
          GITHUB_TOKEN: ${{ secrets.GITHUB_TOKEN }}
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
