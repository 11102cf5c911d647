import type { VNode } from "preact";
import samples from "#samples";
import { FileButton } from "./controls.js";

export function Welcome({ onFile }: { onFile(file: File): void }): VNode {
  return (
    <section class="welcome">
      <h1>Ask your table anything</h1>
      <p class="lead">
        Fit a probability model to all of its columns at once. Then see how each depends on the
        others, fill the gaps, find the odd rows and draw new ones.
      </p>
      <div class="dropzone">
        <strong>Drop a table, a Bayesian network or a saved model here</strong>
        <span>CSV, Excel, JSON, Parquet, Arrow, BIF or Hugin. It never leaves this device.</span>
        <FileButton primary onFile={onFile}>
          Choose a file
        </FileButton>
      </div>
      <h2>Or try a sample</h2>
      <div class="samples">
        {samples.map(({ title, about, credit, name, text }) => (
          <button type="button" key={name} onClick={() => onFile(new File([text], name))}>
            <strong>{title}</strong>
            <span>{about}</span>
            <small>{credit}</small>
          </button>
        ))}
      </div>
    </section>
  );
}
