import type { VNode } from "preact";
import samples from "#samples";
import type { Project } from "../project.js";
import { clear, go, remove } from "../store.js";
import { FileButton, Name } from "./controls.js";

function Kept({ projects }: { projects: readonly Project[] }): VNode {
  return (
    <section aria-label="Your work">
      <h2>Your work, kept with its files in this browser</h2>
      <ul class="kept">
        {projects.map(({ id, name, model, posterior, settings }) => (
          <li key={id}>
            <button
              type="button"
              class="quiet"
              onClick={() =>
                go(
                  model || posterior
                    ? { screen: "model", id, tab: settings.tab }
                    : { screen: "setup", id },
                )
              }
            >
              <Name text={name} />
            </button>
            <span class="muted">{model ? "model" : posterior ? "causes" : "not fitted"}</span>
            <button type="button" aria-label={`Remove ${name}`} onClick={() => remove(id)}>
              Remove
            </button>
          </li>
        ))}
      </ul>
      <button
        type="button"
        onClick={() =>
          confirm("Remove all tables, models and settings from this browser?") && clear()
        }
      >
        Clear all saved work
      </button>
    </section>
  );
}

export function Welcome({
  projects,
  onFile,
}: {
  projects: readonly Project[];
  onFile(file: File): void;
}): VNode {
  return (
    <section class="welcome">
      <h1>Ask your table anything</h1>
      <p class="lead">
        Fit a probability model to all of its columns at once. Then see how each depends on the
        others, predict, fill the gaps, find the wrong cells and make a synthetic copy.
      </p>
      <div class="dropzone">
        <strong>Drop a table, a Bayesian network or a saved model here</strong>
        <span>CSV, Excel, JSON, Parquet, Arrow, BIF or Hugin. It never leaves this device.</span>
        <FileButton primary onFile={onFile}>
          Choose a file
        </FileButton>
      </div>
      {projects.length > 0 && <Kept projects={projects} />}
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
