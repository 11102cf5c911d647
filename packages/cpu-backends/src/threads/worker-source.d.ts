/** The whole program of a thread, as text. The build writes the module. */
declare const source: string;
export default source;
