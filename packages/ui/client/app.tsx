import { type ComponentChildren, type ComponentType, render } from 'preact';
import { useEffect, useMemo, useRef } from 'preact/hooks';
import type { RunStatus, Source } from '../src/api/types.js';
import { useApi, useStaleness } from './api/answers.js';
import { poll } from './api/poll.js';
import { CachePage } from './pages/cache.js';
import { ExecutorsPage } from './pages/executors.js';
import { JobPage } from './pages/job.js';
import { JobsPage } from './pages/jobs.js';
import { ReusePage } from './pages/reuse.js';
import { RunsPage } from './pages/runs.js';
import { StagePage } from './pages/stage.js';
import { StagesPage } from './pages/stages.js';
import { StoragePage } from './pages/storage.js';
import { Empty, Missing } from './parts/layout.js';
import { RunBadge, RunNotices, StaleNotice } from './parts/run-state.js';
import { useRoute } from './route.js';
import { ThemePicker } from './theme.js';

const TABS: { path: string; title: string; List: ComponentType; Item?: ComponentType<{ id: string }> }[] = [
  { path: 'jobs', title: 'Jobs', List: JobsPage, Item: JobPage },
  { path: 'stages', title: 'Stages', List: StagesPage, Item: StagePage },
  { path: 'reuse', title: 'Reuse', List: ReusePage },
  { path: 'storage', title: 'Storage', List: StoragePage, Item: CachePage },
  { path: 'executors', title: 'Executors', List: ExecutorsPage },
];

function App() {
  const source = useApi<Source>('status');
  const staleness = useStaleness();
  if (source && 'appId' in source) return <RunPages key={source.appId} run={source} />;
  return (
    <>
      <Top title={[source && 'Runs']} />
      <main>
        {staleness && <StaleNotice staleness={staleness} isLive={false} />}
        {source && <RunsPage folder={source.folder} />}
        {source === undefined && !staleness && <Empty>Loading…</Empty>}
        {source === null && (
          <Missing title="This run">
            Its log is gone, or cannot be opened. <a href="../../">See all runs</a>.
          </Missing>
        )}
      </main>
    </>
  );
}

function RunPages({ run }: { run: RunStatus }) {
  const main = useRef<HTMLElement>(null);
  const { path, id } = useRoute(main);
  const tab = TABS.find((each) => each.path === path) ?? TABS[0];
  // The same element is not drawn again, and a page of many tasks would be slow to draw with every status.
  const page = useMemo(() => (id && tab.Item ? <tab.Item key={id} id={id} /> : <tab.List />), [tab, id]);
  return (
    <>
      <Top title={[tab.title, run.appName]}>
        <nav aria-label="Pages">
          {run.log && <a href="../../">Runs</a>}
          {TABS.map((each) => (
            <a key={each.path} href={`#/${each.path}`} aria-current={each === tab ? 'page' : undefined}>
              {each.title}
            </a>
          ))}
        </nav>
        <span class="app-name">{run.appName}</span>
        <RunBadge />
      </Top>
      <main ref={main} tabIndex={-1}>
        <RunNotices />
        {page}
      </main>
    </>
  );
}

function Top({ title, children }: { title: unknown[]; children?: ComponentChildren }) {
  const text = [...title, 'Afterglow'].filter(Boolean).join(' · ');
  useEffect(() => {
    document.title = text;
  }, [text]);
  return (
    <header class="top">
      <span class="brand">
        <img src="icon.svg" alt="" width="22" height="22" />
        Afterglow
      </span>
      {children}
      <ThemePicker />
    </header>
  );
}

render(<App />, document.body);
void poll();
