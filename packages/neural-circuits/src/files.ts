export const isCount = (value: unknown, least = 1, most = 2 ** 28): value is number =>
  Number.isInteger(value) && Number(value) >= least && Number(value) <= most;
