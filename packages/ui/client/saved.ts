import { useState } from 'preact/hooks';

/** For a browser that refuses storage. A choice then lasts until the page is reloaded. */
const inMemory = new Map<string, string>();

/** State that outlasts its component: for as long as the tab is open, or with `localStorage` for good. */
export function useSaved(
  key: string,
  storage: 'localStorage' | 'sessionStorage',
): [string | null, (text: string) => void] {
  const [text, setText] = useState(
    () => inMemory.get(key) ?? unlessRefused(() => window[storage].getItem(key)) ?? null,
  );
  const save = (value: string): void => {
    inMemory.set(key, value);
    unlessRefused(() => window[storage].setItem(key, value));
    setText(value);
  };
  return [text, save];
}

function unlessRefused<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}
