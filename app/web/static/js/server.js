// Addresses and requests, right under whatever prefix the portal is served from.

import { element } from "./elements.js";

const HERE = new URL(import.meta.url).pathname;

export const address = (path) => HERE.slice(0, HERE.lastIndexOf("/static/")) + path;

export const vendored = (file) => new URL(`../vendor/${file}`, import.meta.url).pathname;

/** Throws the server's own sentence if it refuses. */
export async function fetchJson(url, signal) {
  const reply = await fetch(url, { signal }).catch((error) => {
    throw signal?.aborted ? error : new Error("The server cannot be reached.");
  });
  if (reply.ok) return reply.json();
  const refusal = await reply.json().catch(() => ({}));
  throw new Error(refusal.error ?? `The server answered ${reply.status}.`);
}

const scripts = new Map();

/** Libraries in static/vendor set globals. They run once each, in the order given. */
export function libraries(...files) {
  for (const file of files.filter((file) => !scripts.has(file))) {
    const script = element("script", { src: vendored(file) });
    script.async = false;
    const loaded = new Promise((resolve, reject) => {
      script.onload = resolve;
      script.onerror = () => reject(new Error(`${file} could not be loaded.`));
    });
    scripts.set(file, loaded);
    document.head.append(script);
  }
  return Promise.all(files.map((file) => scripts.get(file)));
}
