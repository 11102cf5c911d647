import { unsupported } from "@tracta/core";

function refuse(): never {
  throw unsupported("Databases and folders are read and written in Node. Export the table as CSV.");
}

export {
  refuse as checkOutput,
  refuse as readDatabase,
  refuse as readTables,
  refuse as writeDatabaseTable,
  refuse as writeTables,
};
