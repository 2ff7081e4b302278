import type { ReuseState } from '../../src/api/types.js';
import { count, counted, duration, NOTHING, orNothing, size } from '../format.js';
import { Card, Meter } from './layout.js';
import { type Column, figure, Table } from './table.js';

const KINDS = {
  checkpoint: { label: 'Checkpoint', unit: 'partition' },
  cache: { label: 'Named cache', unit: 'partition' },
  memo: { label: 'Memo', unit: 'record' },
  loop: { label: 'Loop', unit: 'round' },
};

const COLUMNS: Column<ReuseState>[] = [
  { title: 'Name', kind: 'name', value: ({ name }) => name, show: ({ name }) => <strong>{name}</strong> },
  { title: 'Kind', value: ({ kind }) => KINDS[kind].label },
  { title: 'Reused', value: ({ figures }) => figures.reused, show: (state) => <Reused state={state} /> },
  { title: 'Why Not All', kind: 'name', value: ({ reasons }) => reasons.join('; ') || NOTHING },
  {
    ...figure('Time Saved', ({ figures }) => figures.timeSavedMs),
    show: ({ figures }) => atLeast(figures.timeSavedMs, figures.unmeasured, duration),
  },
  {
    ...figure('Calls Saved', ({ figures }) => figures.callsSaved),
    // A memo always knows how many calls it has saved.
    show: ({ kind, figures }) => atLeast(figures.callsSaved, kind === 'memo' ? 0 : figures.unmeasured, count),
  },
  {
    ...figure('Size', ({ bytes }) => bytes),
    show: ({ bytes, isWhole }) => (
      <>
        {orNothing(bytes, size)}
        {bytes > 0 && !isWhole && <small class="muted"> so far</small>}
      </>
    ),
  },
  { title: 'Place', kind: 'name', value: ({ location }) => location },
];

export function ReuseTable({ title, states }: { title: string; states: ReuseState[] }) {
  if (states.length === 0) return null;
  const keyOf = ({ kind, name, location, rddId }: ReuseState): string => [kind, name, location, rddId].join();
  return (
    <Card title={title}>
      <Table name="names" rows={states} columns={COLUMNS} keyOf={keyOf} stacks />
    </Card>
  );
}

/** What was stored with no word of its cost has saved an amount that is not known. */
export function atLeast(amount: number, unmeasured: number, format: (value: number) => string): string {
  if (unmeasured === 0) return orNothing(amount, format);
  return amount > 0 ? `over ${format(amount)}` : 'unknown';
}

function Reused({ state: { kind, figures, reasons } }: { state: ReuseState }) {
  const { reused, total } = figures;
  const { unit } = KINDS[kind];
  if (kind === 'loop') return <>{counted(reused, unit)}</>;
  if (total === 0) return <span class="muted">{reasons.length > 0 ? NOTHING : 'not needed so far'}</span>;
  return (
    <Meter part={reused} whole={total} tone="reused">
      {count(reused)} of {counted(total, unit)}
    </Meter>
  );
}
