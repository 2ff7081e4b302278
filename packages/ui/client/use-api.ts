import { useEffect, useState } from 'preact/hooks';

const POLL_MS = 1000;
/** A slow answer means a busy driver or a big page. Waiting this many times as long keeps polling cheap. */
const BACK_OFF = 10;
const MAX_POLL_MS = 10_000;

export interface Live<T> {
  /** The last answer: `undefined` before the first, and `null` if the thing is not there. */
  data: T | null | undefined;
  isOffline: boolean;
}

/** Asks for `path` again and again while the tab is in view, until `isFinal` says that it cannot change. */
export function useApi<T>(path: string, isFinal?: (data: T) => boolean): Live<T> {
  const [live, setLive] = useState<Live<T>>({ data: undefined, isOffline: false });
  useEffect(() => {
    const left = new AbortController();
    void poll(path, left.signal, (data) => {
      setLive((last) => (data === undefined ? { ...last, isOffline: true } : { data: data as T, isOffline: false }));
      return Boolean(data && isFinal?.(data as T));
    });
    return () => left.abort();
  }, [path, isFinal]);
  return live;
}

/** `onChange` gets `undefined` when there is no answer, and returns whether to stop. */
async function poll(path: string, signal: AbortSignal, onChange: (data: unknown) => boolean): Promise<void> {
  let last: string | undefined = '';
  while (!signal.aborted) {
    const startedAt = performance.now();
    const text = await get(path, signal).catch(() => undefined);
    if (signal.aborted || (text !== last && onChange(text && JSON.parse(text)))) return;
    last = text;
    const wait = Math.min(MAX_POLL_MS, Math.max(POLL_MS, BACK_OFF * (performance.now() - startedAt)));
    await new Promise((resolve) => setTimeout(resolve, wait));
    if (document.hidden) {
      await new Promise((resolve) => document.addEventListener('visibilitychange', resolve, { once: true, signal }));
    }
  }
}

async function get(path: string, signal: AbortSignal): Promise<string | undefined> {
  const response = await fetch(`api/v1/${path}`, { signal });
  if (response.status === 404) return 'null';
  return response.ok ? response.text() : undefined;
}
