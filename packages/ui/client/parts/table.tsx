import type { ComponentChildren } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { compareNames, count, orNothing } from '../format.js';

const PAGE_SIZE = 50;

export interface Column<Row> {
  title: string;
  /** What it sorts by, and shows unless it has `show`. */
  value(row: Row): number | string;
  show?(row: Row): ComponentChildren;
  kind?: 'figure' | 'name';
}

/** A column of amounts, in which zero is shown as a dash. */
export function figure<Row>(title: string, value: (row: Row) => number, format = count): Column<Row> {
  return { title, value, show: (row) => orNothing(value(row), format), kind: 'figure' };
}

interface Props<Row> {
  rows: Row[];
  columns: Column<Row>[];
  keyOf(row: Row): string | number;
  newestFirst?: boolean;
}

/** Sorts by any column, and draws one page of rows at a time. */
export function Table<Row>({ rows, columns, keyOf, newestFirst = false }: Props<Row>) {
  const [order, setOrder] = useState({ column: 0, descending: newestFirst });
  const [wanted, setPage] = useState(0);
  const sorted = useMemo(() => sortedBy(rows, columns[order.column], order.descending), [rows, columns, order]);
  const lastPage = Math.max(0, Math.ceil(rows.length / PAGE_SIZE) - 1);
  const page = Math.min(wanted, lastPage);
  const shown = sorted.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);

  const sortBy = (column: number): void => {
    setOrder({ column, descending: column === order.column ? !order.descending : columns[column].kind === 'figure' });
    setPage(0);
  };
  const turn = (label: string, to: number) => (
    <button type="button" aria-disabled={to === page} onClick={() => setPage(to)}>
      {label}
    </button>
  );
  const direction = order.descending ? 'descending' : 'ascending';
  return (
    <>
      <div class="scrolls">
        <table>
          <thead>
            <tr>
              {columns.map(({ title, kind }, index) => (
                <th key={title} scope="col" class={kind} aria-sort={index === order.column ? direction : undefined}>
                  <button type="button" onClick={() => sortBy(index)}>
                    {title}
                  </button>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {shown.map((row) => (
              <tr key={keyOf(row)}>
                {columns.map(({ title, kind, value, show = value }) => (
                  <td key={title} class={kind}>
                    {show(row)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {lastPage > 0 && (
        <div class="pager">
          <span>
            {count(page * PAGE_SIZE + 1)}–{count(page * PAGE_SIZE + shown.length)} of {count(rows.length)}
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

function sortedBy<Row>(rows: Row[], { value }: Column<Row>, descending: boolean): Row[] {
  return rows.toSorted((first, second) => {
    const [a, b] = [value(first), value(second)];
    const order = typeof a === 'number' && typeof b === 'number' ? a - b : compareNames(String(a), String(b));
    return descending ? -order : order;
  });
}
