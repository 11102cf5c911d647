import { probe } from "./probe.js";

probe().then(console.log, (error) => console.log(JSON.stringify({ error: error.message })));
