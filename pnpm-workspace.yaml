packages:
  - packages/*
  - apps/*
  - tooling/*
ignoredBuiltDependencies:
  - core-js
  - esbuild
  - msgpackr-extract
  - webgpu
