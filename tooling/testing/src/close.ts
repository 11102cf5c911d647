type Numbers = ArrayLike<number> | readonly (readonly number[])[];

/**
 * Fails unless two lists, or lists of lists, agree within `tolerance`. NaN agrees with nothing.
 *
 * @param options.relative - Whether the tolerance grows with expected values beyond 1.
 */
export function expectClose(
  found: Numbers,
  expected: Numbers,
  tolerance = 1e-10,
  { relative = false } = {},
): void {
  const [own, due] = [found, expected].map((values) =>
    Array.from(values as ArrayLike<number>).flat(),
  );
  if (own.length !== due.length)
    throw new Error(`There are ${own.length} numbers, where ${due.length} are due.`);
  for (const [at, value] of due.entries()) {
    const bound = relative ? tolerance * Math.max(1, Math.abs(value)) : tolerance;
    if (own[at] === value || (Number.isFinite(value) && Math.abs(own[at] - value) <= bound))
      continue;
    throw new Error(`Number ${at} is ${own[at]}, where ${value} is due within ${bound}.`);
  }
}
