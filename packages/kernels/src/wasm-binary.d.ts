/** The WebAssembly module in base 64, which needs no loader in any bundler. The build writes it. */
export declare const wasmBase64: string;
