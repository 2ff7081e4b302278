import { type ComponentType, render } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Application } from '../src/api/types.js';
import { CachePage } from './pages/cache.js';
import { ExecutorsPage } from './pages/executors.js';
import { JobPage } from './pages/job.js';
import { JobsPage } from './pages/jobs.js';
import { StagePage } from './pages/stage.js';
import { StagesPage } from './pages/stages.js';
import { StoragePage } from './pages/storage.js';
import { ThemePicker } from './theme.js';
import { useApi } from './use-api.js';

const TABS: { path: string; title: string; List: ComponentType; Item?: ComponentType<{ id: string }> }[] = [
  { path: 'jobs', title: 'Jobs', List: JobsPage, Item: JobPage },
  { path: 'stages', title: 'Stages', List: StagesPage, Item: StagePage },
  { path: 'storage', title: 'Storage', List: StoragePage, Item: CachePage },
  { path: 'executors', title: 'Executors', List: ExecutorsPage },
];

function App() {
  const [hash, setHash] = useState(location.hash);
  const { data: application, isOffline } = useApi<Application>('application');
  const main = useRef<HTMLElement>(null);
  const [, path, id] = /^#\/(\w+)(?:\/(\d+))?/.exec(hash) ?? [];
  const tab = TABS.find((each) => each.path === path) ?? TABS[0];

  useEffect(() => {
    const follow = (): void => {
      setHash(location.hash);
      scrollTo(0, 0);
      // The link that was followed is about to be removed, and the keyboard focus would be lost with it.
      if (main.current?.contains(document.activeElement)) main.current.focus({ preventScroll: true });
    };
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  useEffect(() => {
    document.title = [tab.title, application?.appName, 'Afterglow'].filter(Boolean).join(' · ');
  }, [tab, application]);

  // The next run of a program takes the same port, and numbers its jobs from 0 again.
  const key = `${application?.appId}/${id}`;
  return (
    <>
      <header class="top">
        <span class="brand">
          <img src="icon.svg" alt="" width="22" height="22" />
          Afterglow
        </span>
        <nav aria-label="Pages">
          {TABS.map((each) => (
            <a key={each.path} href={`#/${each.path}`} aria-current={each === tab ? 'page' : undefined}>
              {each.title}
            </a>
          ))}
        </nav>
        <span class="app-name">{application?.appName}</span>
        <span role="status" class={`status ${isOffline ? 'failed' : 'succeeded'}`}>
          {isOffline ? 'Disconnected' : 'Live'}
        </span>
        <ThemePicker />
      </header>
      <main ref={main} tabIndex={-1}>
        {isOffline && <p class="notice">The application has ended, or is out of reach. These figures are its last.</p>}
        {application && (id && tab.Item ? <tab.Item key={key} id={id} /> : <tab.List key={key} />)}
      </main>
    </>
  );
}

render(<App />, document.body);
