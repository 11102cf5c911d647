/** Where a warning goes, in every package, unless the caller gives `onWarning`. */
export function warnOnConsole({ message }: { readonly message: string }): void {
  console.warn(message);
}
