import { expect, test } from "vitest";
import { cpuQuota } from "../src/threads/cores.js";

test.each([
  [{}, Infinity],
  [{ "/proc/self/cgroup": "0::/\n", "/sys/fs/cgroup/cpu.max": "max 100000\n" }, Infinity],
  [{ "/proc/self/cgroup": "0::/\n", "/sys/fs/cgroup/cpu.max": "150000 100000\n" }, 1.5],
  [
    {
      "/proc/self/cgroup": "0::/pod/job\n",
      "/sys/fs/cgroup/pod/cpu.max": "200000 100000\n",
      "/sys/fs/cgroup/pod/job/cpu.max": "400000 100000\n",
    },
    2,
  ],
  [
    {
      "/proc/self/cgroup": "5:cpuset:/\n4:cpu,cpuacct:/docker/a\n",
      "/sys/fs/cgroup/cpu/cpu.cfs_quota_us": "50000\n",
      "/sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n",
    },
    0.5,
  ],
])("the files %j allow %d cores", (files, cores) => {
  expect(cpuQuota((path) => files[path] ?? "")).toBe(cores);
});
