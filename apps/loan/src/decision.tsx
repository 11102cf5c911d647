import type { Advice, Plan } from "@tracta/recourse/serve";
import type { VNode } from "preact";
import { type Applicant, FIELDS, type Field } from "./applicant.js";

interface Props {
  readonly advice: Advice<Applicant>;
  readonly threshold: number;
  onFollow(plan: Plan<Applicant>): void;
}

const points = (probability: number): number => Math.floor(100 * probability);

export function Decision({ advice, threshold, onFollow }: Props): VNode {
  const { status, before, alternatives, notes } = advice;
  if (status === "unfamiliar") {
    return (
      <>
        <h2>No decision</h2>
        <p>The model has seen no application like this one.</p>
        <small>{advice.sentences[0]}</small>
      </>
    );
  }
  const approved = before >= threshold;
  const plans = status === "changed" ? [advice, ...alternatives] : [];
  return (
    <>
      <h2 class={approved ? "approved" : "declined"}>{approved ? "Approved" : "Declined"}</h2>
      <p>
        Your score is {points(before)} of 100. Approval takes {points(threshold)}.
      </p>
      {!advice.found && <p>No three changes were found that would safely do. Try keeping less.</p>}
      {plans.length > 0 && <h3>What would get it approved</h3>}
      {plans.map((plan) => (
        <article key={plan.sentences.join()}>
          <dl>
            {Object.entries({ ...plan.changes, ...plan.consequences }).map(
              ([name, { from, to }]) => (
                <div key={name}>
                  <dt>{FIELDS[name as Field].label}</dt>
                  <dd>
                    {from?.toLocaleString("en")} → <strong>{to?.toLocaleString("en")}</strong>
                  </dd>
                </div>
              ),
            )}
          </dl>
          <footer>
            <small>Score {points(plan.probability)}</small>
            <button type="button" onClick={() => onFollow(plan)}>
              Try this
            </button>
          </footer>
        </article>
      ))}
      {notes.map((note) => (
        <small key={note}>{note}</small>
      ))}
    </>
  );
}
