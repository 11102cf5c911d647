/** Names that every reader of BIF takes. pyAgrum's grammar is the narrowest. */

const KEYWORD = /^(network|variable|probability|property|type|discrete|default|table)$/;
const IDENTIFIER = /^[A-Za-z_][\w.-]*$/;
/** A whole number, or digits before letters that could not be an exponent. */
const NUMBERED = /^(-?\d+|\d+[A-DF-Za-df-z_]\w*)$/;

function nearestIdentifier(name: string): string {
  const plain = name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/([<>])(=?)/g, (_, sign, equal) => `${sign === "<" ? "l" : "g"}${equal ? "e" : "t"}_`)
    .replaceAll("..", "_to_")
    .replace(/[^\w.-]+/g, "_");
  return IDENTIFIER.test(plain) && !KEYWORD.test(plain) ? plain : `_${plain}`;
}

/** Each name as it is if it can be, and otherwise a likeness that differs from all the others. */
export function portableNames(names: readonly string[], role: "variable" | "state"): string[] {
  const taken = new Set(names);
  return names.map((name, at) => {
    if (IDENTIFIER.test(name) && !KEYWORD.test(name)) return name;
    if (role === "state" && NUMBERED.test(name)) return name;
    let likeness = nearestIdentifier(name);
    while (taken.has(likeness)) likeness += `_${at}`;
    taken.add(likeness);
    return likeness;
  });
}
