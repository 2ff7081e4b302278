import type { ComponentChildren } from 'preact';
import { useMemo } from 'preact/hooks';
import { lastRun } from '../api/answers.js';
import { compareNames, count, orNothing } from '../format.js';
import { useSaved } from '../saved.js';
import { Empty } from './layout.js';

const PAGE_SIZE = 50;
/** Fewer rows are taken in at a glance. */
const SEARCH_FROM = 10;

export interface Column<Row> {
  title: string;
  /** What it sorts by, and shows unless it has `show`. */
  value(row: Row): number | string;
  /** What it sorts by where values are equal. */
  tieBreak?(row: Row): number;
  show?(row: Row): ComponentChildren;
  kind?: 'figure' | 'name';
}

/** A column of amounts, in which zero is shown as a dash. */
export function figure<Row>(title: string, value: (row: Row) => number, format = count): Column<Row> {
  return { title, value, show: (row) => orNothing(value(row), format), kind: 'figure' };
}

interface Props<Row> {
  /** What its rows are, such as `jobs`. */
  name: string;
  rows: Row[];
  columns: Column<Row>[];
  keyOf(row: Row): string | number;
  /** What a search looks in, besides the first column and the columns of text. */
  moreText?(row: NoInfer<Row>): string | undefined;
  newestFirst?: boolean;
  /** On a phone, each row becomes a list. For few rows with long texts. */
  stacks?: boolean;
}

interface View {
  sortedBy: string;
  descending: boolean;
  page: number;
  search: string;
}

/** Searches, sorts by any column, and draws one page of rows at a time. It is found again as it was left. */
export function Table<Row>({ name, rows, columns, keyOf, moreText, newestFirst = false, stacks }: Props<Row>) {
  const [view, change] = useView(name, { sortedBy: columns[0].title, descending: newestFirst, page: 0, search: '' });
  const { descending, search } = view;
  const sortColumn = columns.find(({ title }) => title === view.sortedBy) ?? columns[0];
  const found = useMemo(
    () => sorted(matching(rows, columns, search, moreText), sortColumn, descending),
    [rows, sortColumn, descending, search],
  );
  const lastPage = Math.max(0, Math.ceil(found.length / PAGE_SIZE) - 1);
  const page = Math.min(view.page, lastPage);
  const shown = found.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);

  const sortBy = (column: Column<Row>): void =>
    change({
      sortedBy: column.title,
      descending: column === sortColumn ? !descending : column.kind === 'figure',
      page: 0,
    });
  const turn = (label: string, to: number) => (
    <button type="button" aria-disabled={to === page} onClick={() => change({ page: to })}>
      {label}
    </button>
  );
  const direction = descending ? 'descending' : 'ascending';
  return (
    <>
      {(rows.length >= SEARCH_FROM || search) && (
        <input
          type="search"
          aria-label={`Search ${name}`}
          placeholder={`Search ${name}`}
          value={search}
          onInput={(event) => change({ search: event.currentTarget.value, page: 0 })}
        />
      )}
      <div class="scrolls">
        <table class={stacks ? 'stacks' : undefined}>
          <thead>
            <tr>
              {columns.map((column) => (
                <th
                  key={column.title}
                  scope="col"
                  class={column.kind}
                  aria-sort={column === sortColumn ? direction : undefined}
                >
                  <button type="button" onClick={() => sortBy(column)}>
                    {column.title}
                  </button>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {shown.map((row) => (
              <tr key={keyOf(row)}>
                {columns.map(({ title, kind, value, show = value }) => (
                  <td key={title} class={kind} data-title={title}>
                    {show(row)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {found.length === 0 && <Empty>None of the {name} matches.</Empty>}
      {lastPage > 0 && (
        <div class="pager">
          <span>
            {count(page * PAGE_SIZE + 1)}–{count(page * PAGE_SIZE + shown.length)} of {count(found.length)}
          </span>
          {turn('First', 0)}
          {turn('Previous', Math.max(0, page - 1))}
          {turn('Next', Math.min(lastPage, page + 1))}
          {turn('Last', lastPage)}
        </div>
      )}
    </>
  );
}

/** Each table of each page of each run has its own. */
function useView(name: string, initial: View): [View, (changes: Partial<View>) => void] {
  const item = /^#\/\w+\/\d+/.exec(location.hash)?.[0];
  const key = useMemo(() => [lastRun()?.appId, item, name].join(' '), []);
  const [text, save] = useSaved(key, 'sessionStorage');
  const view: View = { ...initial, ...JSON.parse(text ?? '{}') };
  return [view, (changes) => save(JSON.stringify({ ...view, ...changes }))];
}

/** The rows that have every word of `search`. */
function matching<Row>(rows: Row[], columns: Column<Row>[], search: string, moreText: Props<Row>['moreText']): Row[] {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  if (words.length === 0) return rows;
  return rows.filter((row) => {
    const values = columns.map(({ value }) => value(row)).filter((each, at) => at === 0 || typeof each === 'string');
    const text = [...values, moreText?.(row)].join(' ').toLowerCase();
    return words.every((word) => text.includes(word));
  });
}

function sorted<Row>(rows: Row[], { value, tieBreak }: Column<Row>, descending: boolean): Row[] {
  return rows.toSorted((first, second) => {
    const [a, b] = [value(first), value(second)];
    const order = typeof a === 'number' && typeof b === 'number' ? a - b : compareNames(String(a), String(b));
    return (descending ? -1 : 1) * (order || (tieBreak ? tieBreak(first) - tieBreak(second) : 0));
  });
}
