/** The projects and the screen in view. IndexedDB keeps the first, and the history the second. */
import { DEFAULT_SETTINGS, type Project, type Settings } from "./project.js";

export interface Route {
  readonly screen: "welcome" | "setup" | "model";
  readonly id?: string;
  readonly tab?: string;
}

export interface State {
  /** The newest first. */
  readonly projects: readonly Project[];
  readonly route: Route;
  /** Why the work is not being kept, if it is not. */
  readonly unsaved?: string;
}

/** A record for each key of a project, so that a click does not write its files again. */
const PARTS = "parts";
interface Part {
  readonly id: string;
  readonly key: string;
  readonly value: unknown;
}

export const HOME: Route = { screen: "welcome" };

let state: State = { projects: [], route: HOME };
let database: IDBDatabase | undefined;
let listener = (): void => {};

export const current = (): State => state;

export function onChange(listen: () => void): void {
  listener = listen;
}

function set(change: Partial<State>): void {
  state = { ...state, ...change };
  listener();
}

const refuse = (error: unknown): void => set({ unsaved: String(error) });

const finished = <Value>(request: IDBRequest<Value>): Promise<Value> =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

function write(change: (parts: IDBObjectStore) => void): void {
  try {
    const transaction = database?.transaction(PARTS, "readwrite");
    if (!transaction) return;
    transaction.onabort = () => refuse(transaction.error);
    change(transaction.objectStore(PARTS));
    transaction.commit();
  } catch (error) {
    refuse(error);
  }
}

function save(id: string, change: Partial<Project>): void {
  write((parts) => {
    for (const [key, value] of Object.entries(change)) parts.put({ id, key, value });
  });
}

async function readProjects(): Promise<Project[]> {
  const opening = indexedDB.open("tracta-playground", 1);
  opening.onupgradeneeded = () =>
    opening.result.createObjectStore(PARTS, { keyPath: ["id", "key"] });
  database = await finished(opening);
  const parts: Part[] = await finished(database.transaction(PARTS).objectStore(PARTS).getAll());
  const found = new Map<string, Partial<Project>>();
  for (const { id, key, value } of parts) found.set(id, { ...found.get(id), [key]: value });
  // A window that changes a project which another has removed leaves parts without a name.
  const whole = [...found.values()].filter((own): own is Project => own.name !== undefined);
  return whole
    .reverse()
    .map((own) => ({ ...own, settings: { ...DEFAULT_SETTINGS, ...own.settings } }));
}

export async function restore(): Promise<void> {
  await readProjects().then((projects) => set({ projects }), refuse);
  const follow = (): void => set({ route: history.state ?? HOME });
  addEventListener("popstate", follow);
  follow();
}

export function go(route: Route): void {
  if (JSON.stringify(route) === JSON.stringify(state.route)) return;
  history.pushState(route, "");
  set({ route });
}

export function add(project: Omit<Project, "settings">): void {
  const whole = { ...project, settings: DEFAULT_SETTINGS };
  set({ projects: [whole, ...state.projects] });
  save(project.id, whole);
}

/** The change is made to the project as it is now, however long ago the caller last saw it. */
export function update(id: string, changeOf: (project: Project) => Partial<Project>): void {
  const project = state.projects.find((own) => own.id === id);
  if (!project) return;
  const change = changeOf(project);
  set({ projects: state.projects.map((own) => (own === project ? { ...own, ...change } : own)) });
  save(id, change);
}

export function adjust(id: string, change: Partial<Settings>): void {
  update(id, ({ settings }) => ({ settings: { ...settings, ...change } }));
}

export function remove(id: string): void {
  set({ projects: state.projects.filter((own) => own.id !== id) });
  // Every text sorts before a list.
  write((parts) => parts.delete(IDBKeyRange.bound([id], [id, []])));
}

export function clear(): void {
  set({ projects: [] });
  write((parts) => parts.clear());
}
