import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { counted } from "../format.js";
import type { CallOptions, Download, Saving } from "../protocol.js";
import { JobStatus, useJob } from "./job.js";

export function download(name: string, contents: Blob): void {
  const link = Object.assign(document.createElement("a"), { download: name });
  link.href = URL.createObjectURL(contents);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export interface Offer {
  readonly label: string;
  /** The file's name, without its extension. */
  readonly name: string;
  make(options: CallOptions): Promise<Download>;
}

export const tableOffers = (
  name: string,
  make: (saving: Saving, options: CallOptions) => Promise<Download>,
): Offer[] => [
  { label: "Download CSV", name, make: (options) => make({ format: "csv" }, options) },
  { label: "Download xlsx", name, make: (options) => make({ format: "xlsx" }, options) },
];

/** A file is made at the click, from the settings of that moment. */
export function Downloads({
  offers,
  disabled,
}: {
  offers: readonly Offer[];
  disabled?: boolean;
}): VNode {
  const job = useJob();
  const [guarded, setGuarded] = useState(0);
  const save = ({ name, make }: Offer): void =>
    job.run("Making the file", "The file could not be made", async (options) => {
      const made = await make(options);
      setGuarded(made.guarded ?? 0);
      download(`${name}.${made.extension}`, made.contents);
    });
  return (
    <>
      <div class="toolbar">
        {offers.map((offer, at) => (
          <button
            type="button"
            key={offer.label}
            class={at === 0 ? "primary" : ""}
            disabled={disabled}
            onClick={() => save(offer)}
          >
            {offer.label}
          </button>
        ))}
        {guarded > 0 && (
          <span class="muted" role="status">
            A spreadsheet would run {counted(guarded, "cell")} as a formula, so each has an
            apostrophe before it. The xlsx file needs none.
          </span>
        )}
      </div>
      <div class="status">
        <JobStatus job={job} />
      </div>
    </>
  );
}
