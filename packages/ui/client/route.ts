import type { RefObject } from 'preact';
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';

/** How far down each page was when it was left. */
const scrolled = new Map<string, number>();

/** The page that the address names, such as `#/jobs/3`. Going back to one returns to the same place in it. */
export function useRoute(main: RefObject<HTMLElement | null>): { path: string; id: string | undefined } {
  const [hash, setHash] = useState(location.hash);
  const [, path = 'jobs', id] = /^#\/(\w+)(?:\/(\d+))?/.exec(hash) ?? [];
  const page = `${path}/${id}`;

  useEffect(() => {
    history.scrollRestoration = 'manual';
    const follow = (): void => {
      scrolled.set(page, scrollY);
      setHash(location.hash);
      // The link that was followed is about to be removed, and the keyboard focus would be lost with it.
      if (main.current?.contains(document.activeElement)) main.current.focus({ preventScroll: true });
    };
    addEventListener('hashchange', follow);
    if (location.hash !== hash) follow();
    return () => removeEventListener('hashchange', follow);
  }, [page]);
  useLayoutEffect(() => scrollTo(0, scrolled.get(page) ?? 0), [page]);
  return { path, id };
}
