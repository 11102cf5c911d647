/** How often each stretch of `length` characters occurs, overlaps included. Only those that do occur are held. */
export function countSubstrings(text: string, length: number): Map<string, number> {
  const characters = [...text];
  const counts = new Map<string, number>();
  for (let start = 0; start + length <= characters.length; start++) {
    const piece = characters.slice(start, start + length).join("");
    counts.set(piece, (counts.get(piece) ?? 0) + 1);
  }
  return counts;
}

export function innerProduct(
  first: ReadonlyMap<string, number>,
  second: ReadonlyMap<string, number>,
): number {
  let sum = 0;
  for (const [piece, count] of first) sum += count * (second.get(piece) ?? 0);
  return sum;
}
