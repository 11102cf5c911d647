export const QUIET = { onWarning() {} };

/** Options that collect warnings, with `told()` to read them. */
export function listen() {
  const warnings = [];
  return {
    options: { onWarning: (warning) => warnings.push(warning) },
    told: () => warnings.map(({ code, message }) => `${code}: ${message}`).join("\n"),
  };
}

export const sum = (values) => Array.from(values).reduce((total, value) => total + value, 0);
export const upTo = (length) => Array.from({ length }, (_, at) => at);
