import { loadRatings } from "@tracta/gaussian-processes";
import { expect, test } from "vitest";
import { workplace } from "./command.js";

const { file, write, run, output } = workplace();
const COMMAND = "recommend ratings.csv --user who --item film --rating stars --rank 2";

/** Users like the films of their own parity, and have rated all but two neighbours. */
function writeRatings(liked, disliked) {
  const lines = Array.from({ length: 400 }, (_, at) => [at % 20, Math.floor(at / 20)])
    .filter(([user, film]) => user >> 1 !== film >> 1)
    .map(([user, film]) => `00${user},f${film},${(user + film) % 2 ? disliked : liked}`);
  write("ratings.csv", ["who,film,stars", ...lines].join("\n"));
}

test("recommend lists each user's best unrated items, also those known only by attributes", async () => {
  writeRatings(5, 1);
  const films = Array.from({ length: 22 }, (_, film) => `f${film},${film % 2 ? "War" : "Comedy"}`);
  write("films.csv", ["film,genre", ...films].join("\n"));
  const lines = (await output(`${COMMAND} --items films.csv --top 2 --save m`)).trim().split("\n");
  expect([lines.length, lines[0]]).toEqual([41, "who,film,rank,predicted,sd,low,high"]);
  const own = lines.filter((line) => line.startsWith("003,")).map((line) => line.split(",")[1]);
  expect(own.sort()).toEqual(["f21", "f3"]);
  expect((await loadRatings(file("m"))).summary.rows).toBe(360);
});

test("clicks are told by their values, and need some zeros", async () => {
  writeRatings(1, 0);
  expect(await output(`${COMMAND} --top 1 --save clicks`)).toMatch(/\n000,f0,1,0\.[89]/);
  expect((await loadRatings(file("clicks"))).summary.likelihood).toBe("bernoulli");
  writeRatings(1, 1);
  expect(await run(COMMAND)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("Add rows with 0"),
  });
});
