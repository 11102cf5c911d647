import type { VNode } from "preact";
import { FileButton, Select } from "./controls.js";

const BACKENDS: Record<string, string> = {
  auto: "Automatic",
  wasm: "WebAssembly",
  webgpu: "WebGPU",
  reference: "Float64 reference",
};

export const backendTitle = (name: string): string => BACKENDS[name] ?? name;

function switchTheme(): void {
  const { dataset } = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  dataset.theme = (dataset.theme ?? system) === "dark" ? "light" : "dark";
}

export function Header(props: {
  backend: string;
  busy: boolean;
  onBackend(name: string): void;
  onFile(file: File): void;
  onHome(): void;
}): VNode {
  return (
    <header class="masthead">
      <button
        type="button"
        class="brand"
        aria-label="Tracta playground: start"
        onClick={props.onHome}
      >
        <svg viewBox="0 0 24 24" aria-hidden="true">
          <rect width="24" height="24" rx="6" />
          <path d="M7 17v-4m5 4V7m5 10v-7" />
        </svg>
        <strong>Tracta</strong>
        <span>playground</span>
      </button>
      <Select
        label="Backend"
        value={props.backend}
        options={BACKENDS}
        disabled={props.busy}
        onChange={props.onBackend}
      />
      <FileButton onFile={props.onFile}>Open</FileButton>
      <button
        type="button"
        class="icon"
        aria-label="Switch between light and dark"
        onClick={switchTheme}
      >
        <svg viewBox="0 0 20 20" aria-hidden="true">
          <circle cx="10" cy="10" r="7.25" fill="none" stroke="currentColor" stroke-width="1.5" />
          <path d="M10 3a7 7 0 0 1 0 14z" fill="currentColor" />
        </svg>
      </button>
    </header>
  );
}
