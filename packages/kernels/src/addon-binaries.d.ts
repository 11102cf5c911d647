/** By file name, each addon in Brotli and base 64. `scripts/embed.ts` writes the module. */
declare const addons: Readonly<Record<string, string | undefined>>;
export default addons;
