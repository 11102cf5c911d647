import type { ModelCalls } from "../protocol.js";
import * as causes from "./causes.js";
import * as checking from "./checking.js";
import * as filling from "./filling.js";
import * as forecasting from "./forecasting.js";
import * as opening from "./opening.js";
import * as predicting from "./predicting.js";
import * as questions from "./questions.js";
import { serve } from "./serve.js";

serve<keyof ModelCalls>({
  ...opening,
  ...questions,
  ...predicting,
  ...filling,
  ...checking,
  ...forecasting,
  ...causes,
});
