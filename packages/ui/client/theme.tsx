import { useLayoutEffect } from 'preact/hooks';
import { useSaved } from './saved.js';

const KEY = 'afterglow-theme';
const THEMES = { auto: 'Auto theme', light: 'Light', dark: 'Dark' };

export function ThemePicker() {
  const [chosen, setTheme] = useSaved(KEY, 'localStorage');
  const theme = chosen ?? 'auto';
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme;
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
