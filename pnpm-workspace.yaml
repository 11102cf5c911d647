packages:
  - packages/*
  - apps/*
  - tooling/*
ignoredBuiltDependencies:
  - core-js
  - esbuild
  - webgpu
