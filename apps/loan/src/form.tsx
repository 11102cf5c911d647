import type { Advice, Plan, RecourseModel } from "@tracta/recourse/serve";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { type Applicant, EXAMPLE, FIELDS, type Field } from "./applicant.js";
import { Decision } from "./decision.js";

/** Advice should still hold after the lender has retrained its classifier. */
const MARGIN = 0.2;
const NAMES = Object.keys(FIELDS) as Field[];

export function Form({ model }: { model: RecourseModel<Applicant> }): VNode {
  const [row, setRow] = useState<Partial<Applicant>>(EXAMPLE);
  const [locked, setLocked] = useState<readonly Field[]>([]);
  const [advice, setAdvice] = useState<Advice<Applicant> | Error>();

  useEffect(() => {
    let current = true;
    model
      .advise(row, { count: 3, margin: MARGIN, rules: { immutable: locked } })
      .catch((error: Error) => error)
      .then((answer) => current && setAdvice(answer));
    return () => {
      current = false;
    };
  }, [model, row, locked]);

  function follow({ changes }: Plan<Applicant>): void {
    const cells = Object.entries(changes).map(([name, { to }]) => [name, to]);
    setRow({ ...row, ...Object.fromEntries(cells) });
  }

  function field(name: Field): VNode {
    const { label, choices } = FIELDS[name];
    const [id, always] = [name.replaceAll(" ", "-"), model.rules.immutable?.includes(name)];
    const set = (text: string): void =>
      setRow({ ...row, [name]: choices ? text : text === "" ? undefined : Number(text) });
    return (
      <div class="field" key={name}>
        <label for={id}>{label}</label>
        {choices ? (
          <select id={id} value={row[name]} onChange={(event) => set(event.currentTarget.value)}>
            {choices.map((choice) => (
              <option key={choice}>{choice}</option>
            ))}
          </select>
        ) : (
          <input
            id={id}
            type="number"
            min="0"
            value={row[name] ?? ""}
            onInput={(event) => set(event.currentTarget.value)}
          />
        )}
        <label class="lock">
          <input
            type="checkbox"
            aria-label={`Keep ${name}`}
            checked={always || locked.includes(name)}
            disabled={always}
            onChange={({ currentTarget }) =>
              setLocked(
                currentTarget.checked
                  ? [...locked, name]
                  : locked.filter((other) => other !== name),
              )
            }
          />
          Keep
        </label>
      </div>
    );
  }

  return (
    <div class="columns">
      <form onSubmit={(event) => event.preventDefault()}>
        <h2>Your application</h2>
        {NAMES.map(field)}
        <small>Tick “Keep” for whatever you cannot change.</small>
      </form>
      <section aria-live="polite">
        {advice instanceof Error ? (
          <p role="alert">{advice.message}</p>
        ) : (
          advice && <Decision advice={advice} threshold={model.threshold} onFollow={follow} />
        )}
      </section>
    </div>
  );
}
