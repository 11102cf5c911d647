import type { Plugin } from "@tracta/core";

/** They would add a fifth to every bundle, so a page that needs them passes them as a plugin. */
export const furtherLeaves = (): Plugin[] => [];
