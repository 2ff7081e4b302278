import { useLayoutEffect, useState } from 'preact/hooks';

const KEY = 'afterglow-theme';
const THEMES = { auto: 'Auto theme', light: 'Light', dark: 'Dark' };

export function ThemePicker() {
  const [theme, setTheme] = useState(() => withStorage((storage) => storage.getItem(KEY)) ?? 'auto');
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme;
    withStorage((storage) => storage.setItem(KEY, theme));
  }, [theme]);
  return (
    <select aria-label="Theme" value={theme} onChange={(event) => setTheme(event.currentTarget.value)}>
      {Object.entries(THEMES).map(([value, label]) => (
        <option key={value} value={value}>
          {label}
        </option>
      ))}
    </select>
  );
}

/** A browser may refuse storage. The choice then lasts until the page is reloaded. */
function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}
