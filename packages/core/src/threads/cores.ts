const { readFileSync } = process.getBuiltinModule("node:fs");

function readOrNothing(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    // Only Linux has these files, and only some of them.
    return "";
  }
}

/** The cores that the control groups of this process allow, by the tightest of them. */
export function cpuQuota(read = readOrNothing): number {
  const groups = read("/proc/self/cgroup");
  const quotas = [Infinity];
  const versions = [
    [/^0::(.*)$/m, "/sys/fs/cgroup", ["cpu.max"]],
    [
      /^\d+:[^:]*\bcpu\b[^:]*:(.*)$/m,
      "/sys/fs/cgroup/cpu",
      ["cpu.cfs_quota_us", "cpu.cfs_period_us"],
    ],
  ] as const;
  for (const [line, mount, files] of versions) {
    const steps = line.exec(groups)?.[1].split("/").filter(Boolean);
    for (let depth = 0; steps && depth <= steps.length; depth++) {
      const folder = [mount, ...steps.slice(0, depth)].join("/");
      const text = files.map((file) => read(`${folder}/${file}`).trim()).join(" ");
      const [quota, period] = text.split(" ").map(Number);
      if (quota > 0 && period > 0) quotas.push(quota / period);
    }
  }
  return Math.min(...quotas);
}

let cores: number | undefined;

/** How many threads can compute at once. Node 20 overlooks a container's CPU quota. */
export function countCores(): number {
  cores ??= Math.min(
    process.getBuiltinModule("node:os").availableParallelism(),
    Math.ceil(cpuQuota()),
  );
  return cores;
}
