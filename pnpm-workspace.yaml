packages:
  - packages/*
  - apps/*
  - tooling/*
ignoredBuiltDependencies:
  - "@photostructure/sqlite"
  - core-js
  - esbuild
  - msgpackr-extract
  - webgpu
