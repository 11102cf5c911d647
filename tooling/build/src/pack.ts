/** Behind `npm run pack`. */
import { resolve } from "node:path";
import { packAll } from "./tarballs.js";

console.log(Object.values(packAll(process.cwd(), resolve("tarballs"))).join("\n"));
