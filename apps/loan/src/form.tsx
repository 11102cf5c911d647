import type { Advice, Plan, RecourseModel } from "@tracta/recourse/serve";
import type { VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { type Applicant, EXAMPLE, FIELDS, type Field, NAMES, readEntries } from "./applicant.js";
import { Decision } from "./decision.js";

export function Form({ model }: { model: RecourseModel<Applicant> }): VNode {
  const [entries, setEntries] = useState(EXAMPLE);
  const [locked, setLocked] = useState<readonly Field[]>([]);
  const [advice, setAdvice] = useState<Advice<Applicant> | Error>();
  const { applicant, faults } = useMemo(() => readEntries(entries), [entries]);

  useEffect(() => {
    if (!applicant) return setAdvice(undefined);
    let current = true;
    const ranges = { amount: { atLeast: FIELDS.amount.range?.[0] } };
    model
      .advise(applicant, { count: 3, rules: { immutable: locked, ranges } })
      .catch((error: Error) => error)
      .then((answer) => current && setAdvice(answer));
    return () => {
      current = false;
    };
  }, [model, applicant, locked]);

  function follow({ changes, consequences }: Plan<Applicant>): void {
    const moved = Object.entries({ ...changes, ...consequences });
    setEntries({
      ...entries,
      ...Object.fromEntries(moved.map(([name, { to }]) => [name, String(to)])),
    });
  }

  function field(name: Field): VNode {
    const { label, choices } = FIELDS[name];
    const id = name.replaceAll(" ", "-");
    const fault = faults[name];
    const set = (text: string): void => setEntries((last) => ({ ...last, [name]: text }));
    return (
      <div class="field" key={name}>
        <label for={id}>{label}</label>
        {choices ? (
          <select
            id={id}
            value={entries[name]}
            onChange={(event) => set(event.currentTarget.value)}
          >
            {choices.map((choice) => (
              <option key={choice}>{choice}</option>
            ))}
          </select>
        ) : (
          <input
            id={id}
            inputMode="decimal"
            value={entries[name]}
            aria-invalid={fault !== undefined}
            aria-describedby={fault && `${id}-fault`}
            onInput={(event) => set(event.currentTarget.value)}
          />
        )}
        <label class="lock">
          <input
            type="checkbox"
            aria-label={`Keep ${name}`}
            checked={locked.includes(name)}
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
        {fault && (
          <small class="fault" id={`${id}-fault`}>
            {fault}
          </small>
        )}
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
        {!applicant && <p>Correct the marked fields to see a decision.</p>}
        {advice instanceof Error ? (
          <p role="alert">{advice.message}</p>
        ) : (
          applicant &&
          advice && <Decision advice={advice} threshold={model.threshold} onFollow={follow} />
        )}
      </section>
    </div>
  );
}
