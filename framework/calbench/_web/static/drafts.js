// What has been typed and not yet stored, kept in the browser against a reload or a closed tab.
const DAY_MS = 24 * 3600 * 1000;

// `storage` is a name, because even looking it up fails where it is forbidden.
export function keep(key, value, storage = "localStorage") {
  try {
    if (value === undefined) window[storage].removeItem(key);
    else window[storage].setItem(key, JSON.stringify({ at: Date.now(), value }));
  } catch {
    // Storage is off or full. The journal does not depend on it.
  }
}

// Yesterday's draft is dropped: its temperature, say, is not today's.
export function kept(key, lastsMs = DAY_MS, storage = "localStorage") {
  try {
    const draft = JSON.parse(window[storage].getItem(key));
    return Date.now() - draft.at < lastsMs ? draft.value : keep(key, undefined, storage);
  } catch {
    return undefined;
  }
}
